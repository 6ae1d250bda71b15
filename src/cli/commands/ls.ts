import { catalogOf, shortName } from '../../catalog/names.js';
import { examples, print, printJson, say, type CommandDefinition, type Terminal } from '../command.js';
import { listing } from '../table.js';
import { addTargetFlags, catalogName, catalogsOf, withTarget } from '../target.js';
import type { TableSummary, Target, TargetFlags } from '../target.js';

interface Flags extends TargetFlags {
  readonly json?: boolean;
}

export const lsCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('ls')
    .summary('list the tables, or the columns of one')
    .description('List the tables with the rows that they keep and the graphs that use them, or the columns of one.')
    .argument('[table]', 'a table whose columns to list')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('ls', 'ls trades', 'ls --dir data --json'));
  addTargetFlags(command).action((name: string | undefined, flags: Flags) =>
    withTarget(flags, terminal, (target) =>
      name === undefined ? listTables(target, flags, terminal) : listColumns(target, name, flags, terminal),
    ),
  );
};

async function listTables(target: Target, flags: Flags, terminal: Terminal): Promise<void> {
  const catalogs = await catalogsOf(target, flags);
  const tables = (await Promise.all(catalogs.map(async (catalog) => catalog.getOrcaStreamTableMeta()))).flat();
  if (flags.json) return printJson(terminal, tables.map(described));
  if (tables.length === 0) return say(terminal, 'There are no tables.');
  // A worker's offsets are Kafka's, and count no rows.
  const isCluster = (await target.info?.())?.backend === 'cluster';
  const rows = tables.map(({ fqn, kind, firstOffset, nextOffset, graphRefs }) => [
    ...[catalogOf(fqn), shortName(fqn), kind],
    ...(isCluster || nextOffset === undefined ? ['-', '-'] : [nextOffset - firstOffset!, nextOffset]),
    graphRefs.map(shortName).join(', '),
  ]);
  await print(terminal.stdout, listing(['CATALOG', 'TABLE', 'KIND', 'ROWS', 'NEXT OFFSET', 'GRAPHS'], rows));
}

async function listColumns(target: Target, name: string, flags: Flags, terminal: Terminal): Promise<void> {
  const table = await target.catalog(await catalogName(target, flags, name)).getOrcaStreamTableMeta(name);
  if (flags.json) return printJson(terminal, described(table));
  await print(terminal.stdout, listing(['COLUMN', 'TYPE'], Object.entries(table.schema)));
}

/** The same fields from a server as from a directory. */
function described({ fqn, kind, schema, firstOffset, nextOffset, graphRefs }: TableSummary): object {
  return { name: shortName(fqn), fqn, kind, schema, firstOffset, nextOffset, graphRefs };
}
