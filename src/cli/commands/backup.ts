import { resolve } from 'node:path';
import { OrcaError } from '../../base/errors.js';
import type { PartitionFilter } from '../../history.js';
import type { BackupReport } from '../../index.js';
import {
  bytesText,
  counted,
  examples,
  list,
  printJson,
  say,
  type CommandDefinition,
  type Terminal,
} from '../command.js';
import { isDataDirectory } from '../directories.js';
import { partitionsFlag } from '../history/flags.js';
import { withProgress } from '../progress.js';
import { addPlaceFlags, catalogName, withDirectory, withServer, type TargetFlags } from '../target.js';

interface Flags extends TargetFlags {
  readonly tables?: string[];
  readonly partitions?: PartitionFilter;
  readonly where?: string;
  readonly force?: boolean;
  readonly keepDropped?: boolean;
  readonly json?: boolean;
}

type Report = BackupReport & { readonly catalog: string; readonly directory: string };

export const backupCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('backup')
    .summary("copy a catalog's tables and graph state")
    .description(
      'Copy a catalog as it is at this moment. A backup that exists is brought up to date with just what has changed. ' +
        'A running server writes only inside the folder of its --backup-dir.',
    )
    .argument('[destination]', 'with --dir a directory, and for a server a name (default: latest)')
    .option('--tables <names>', 'just these tables, and no graphs: trades,quotes', list)
    .addOption(partitionsFlag('just these partitions of the history tables in --tables'))
    .option('--where <formula>', 'just those of their rows for which this is true')
    .option('--force', 'copy every file, also those that the backup has')
    .option('--keep-dropped', 'keep in the backup the tables and partitions that have been dropped since')
    .option('--json', 'print the report as JSON')
    .addHelpText('after', examples('backup nightly', 'backup /mnt/backups/nightly --dir data'));
  addPlaceFlags(command).action(async (destination: string | undefined, flags: Flags) => {
    if (flags.dir !== undefined && destination === undefined)
      command.error('error: with --dir, name the directory of the backup');
    const progress = (seconds: number): string => `backing up for ${Math.floor(seconds)} s`;
    const report = await withProgress(terminal, progress, () => backUp(destination ?? 'latest', flags, terminal));
    if (flags.json) return printJson(terminal, report);
    const copied = `copied ${report.copiedFiles} of ${counted(report.files, 'file')}, ${bytesText(report.copiedBytes)}`;
    say(
      terminal,
      `backed up ${counted(report.tables.length + report.historyTables.length, 'table')} of catalog "${report.catalog}" to ${report.directory}: ${copied}`,
    );
  });
};

function backUp(destination: string, flags: Flags, terminal: Terminal): Promise<Report> {
  const { tables, partitions, where, force } = flags;
  const options = { tables, partitions, where, force, snapshot: !flags.keepDropped };
  if (flags.dir !== undefined) {
    if (isDataDirectory(destination)) {
      throw new OrcaError('INVALID_OPTION', `${destination} is a data directory. Back up to a folder of its own`);
    }
    return withDirectory(flags.dir, terminal, async (runtime) => {
      const catalog = await catalogName(runtime, flags);
      return {
        catalog,
        directory: resolve(destination),
        ...(await runtime.catalog(catalog).backup(destination, options)),
      };
    });
  }
  return withServer(flags, terminal, async (client) => {
    if (!(await client.info()).backups) {
      throw new OrcaError('UNSUPPORTED', `${client.url} has no folder for backups. Run it with --dir and --backup-dir`);
    }
    if (/[./\\]/.test(destination)) {
      throw new OrcaError(
        'INVALID_OPTION',
        'a server backs up into its own --backup-dir. Give a name such as "nightly", not a path',
      );
    }
    const catalog = await catalogName(client, flags);
    return { catalog, ...(await client.catalog(catalog).backup(destination, options)) };
  });
}
