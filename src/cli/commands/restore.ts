import { OrcaError, show } from '../../base/errors.js';
import { shortName } from '../../catalog/names.js';
import type { PartitionFilter } from '../../history.js';
import type { Runtime } from '../../index.js';
import { counted, examples, list, printJson, say, type CommandDefinition } from '../command.js';
import { backupsIn, isDataDirectory, refuseBackup } from '../directories.js';
import { partitionsFlag } from '../history/flags.js';
import { withProgress } from '../progress.js';
import { withRuntime } from '../target.js';

interface Flags {
  readonly dir: string;
  readonly catalog?: string;
  readonly tables?: string[];
  readonly partitions?: PartitionFilter;
  readonly force?: boolean;
  readonly json?: boolean;
}

interface Report {
  readonly catalog: string;
  readonly tables: readonly string[];
  readonly historyTables: readonly string[];
  readonly graphs: readonly string[];
}

export const restoreCommand: CommandDefinition = (program, terminal) => {
  program
    .command('restore')
    .summary('bring a backup back into a data directory')
    .description(
      'Bring back a catalog into a data directory that is not in use. Nothing changes until every file has been verified.',
    )
    .argument('<backup>', 'the directory of a backup')
    .requiredOption('--dir <dir>', 'the data directory, which is created if need be')
    .option('--catalog <name>', 'the catalog, where the backup holds several')
    .option('--tables <names>', 'just these tables, and no graphs: trades,quotes', list)
    .addOption(partitionsFlag('just these partitions of the history tables in --tables'))
    .option('--force', 'replace what is in the way: the catalog, or the tables or partitions that are restored')
    .option('--json', 'print the report as JSON')
    .addHelpText(
      'after',
      examples('restore backups/nightly --dir data', 'restore backups/nightly --dir data --tables quotes --force'),
    )
    .action(async (backup: string, flags: Flags) => {
      const catalog = catalogIn(backup, flags.catalog);
      refuseBackup(flags.dir);
      const work = (): Promise<Report> =>
        withRuntime(
          flags.dir,
          terminal,
          (runtime) => restore(runtime, backup, catalog, flags),
          'Stop it before you restore',
        );
      const report = await withProgress(terminal, (seconds) => `restoring for ${Math.floor(seconds)} s`, work);
      if (flags.json) return printJson(terminal, report);
      const held = `${counted(report.tables.length + report.historyTables.length, 'table')} and ${counted(report.graphs.length, 'graph')}`;
      say(terminal, `restored: catalog "${catalog}" in ${flags.dir} now has ${held}`);
    });
};

async function restore(
  runtime: Runtime,
  backup: string,
  name: string,
  { tables, partitions, force }: Flags,
): Promise<Report> {
  const catalog = await runtime.restore(backup, name, { tables, partitions, force }).catch((error: unknown) => {
    if (!(error instanceof OrcaError)) throw error;
    throw new OrcaError(error.code, error.message.replace('Pass { force: true }', 'Use --force'));
  });
  const names = (items: readonly { fqn: string }[]): string[] => items.map(({ fqn }) => shortName(fqn));
  return {
    catalog: name,
    tables: names(catalog.getOrcaStreamTableMeta()),
    historyTables: names((await import('../../history.js')).getTables(catalog)),
    graphs: names(catalog.getStreamGraphMeta()),
  };
}

/** Looked up first, so that a mistyped backup leaves no new data directory behind. */
function catalogIn(backup: string, chosen: string | undefined): string {
  const names = backupsIn(backup);
  if (names.length === 0) {
    const cause = isDataDirectory(backup)
      ? 'is a data directory, not a backup'
      : `holds no backup. A server's are the folders inside its --backup-dir, such as "latest"`;
    throw new OrcaError('NOT_FOUND', `${backup} ${cause}`);
  }
  if (chosen === undefined ? names.length === 1 : names.includes(chosen)) return chosen ?? names[0];
  throw new OrcaError(
    'INVALID_OPTION',
    `choose one of the backup's catalogs with --catalog: ${names.map(show).join(', ')}`,
  );
}
