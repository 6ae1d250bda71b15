import { OrcaError } from '../../base/errors.js';
import { catalogOf, namesKind, placeOf, shortName } from '../../catalog/names.js';
import { toSchema, type Schema } from '../../data/schema.js';
import type { PartitionedTableMeta } from '../../history.js';
import { examples, print, printJson, say, type CommandDefinition, type Terminal } from '../command.js';
import { listing } from '../table.js';
import { addTargetFlags, catalogName, catalogsOf, withTarget } from '../target.js';
import type { TableSummary, Target, TargetCatalog, TargetFlags } from '../target.js';

interface Flags extends TargetFlags {
  readonly json?: boolean;
}

type Described = { readonly schema: Schema } & Record<string, unknown>;

export const lsCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('ls')
    .summary('list the tables, or the columns of one')
    .description(
      'List the stream and history tables with the rows that they keep and the graphs that use them, or the columns of one.',
    )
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
  const { historyTables } = await import('../history/catalog.js');
  const history = (await Promise.all(catalogs.map((catalog) => historyTables(catalog, flags)))).flat();
  if (flags.json) return printJson(terminal, [...tables.map(described), ...history.map(describedHistory)]);
  if (tables.length + history.length === 0) return say(terminal, 'There are no tables.');
  // A worker's offsets are Kafka's, and count no rows.
  const isCluster = (await target.info?.())?.backend === 'cluster';
  const rows = tables.map(({ fqn, kind, firstOffset, nextOffset, graphRefs }) => [
    ...[catalogOf(fqn), shortName(fqn), kind],
    ...(isCluster || nextOffset === undefined ? ['-', '-'] : [nextOffset - firstOffset!, nextOffset]),
    graphRefs.map(shortName).join(', '),
  ]);
  for (const table of history) rows.push([catalogOf(table.fqn), table.name, 'history', table.rows, '-', '']);
  await print(terminal.stdout, listing(['CATALOG', 'TABLE', 'KIND', 'ROWS', 'NEXT OFFSET', 'GRAPHS'], rows));
}

async function listColumns(target: Target, name: string, flags: Flags, terminal: Terminal): Promise<void> {
  const table = await describe(target.catalog(await catalogName(target, flags, name)), name, flags);
  if (flags.json) return printJson(terminal, table);
  await print(terminal.stdout, listing(['COLUMN', 'TYPE'], Object.entries(table.schema)));
}

/** A short name is a stream table's if there is one, and else a history table's. */
async function describe(catalog: TargetCatalog, name: string, flags: Flags): Promise<Described> {
  try {
    return described(await catalog.getOrcaStreamTableMeta(name));
  } catch (error) {
    const { historyTables } = await import('../history/catalog.js');
    const tables = await historyTables(catalog, flags);
    const found = tables.find((table) => `.${table.fqn}`.endsWith(`.${name}`));
    if (found) return describedHistory(found);
    throw namesKind(name, 'history') ? new OrcaError('NOT_FOUND', `there is no ${placeOf('history', name)}`) : error;
  }
}

function describedHistory({ name, fqn, columns, ...rest }: PartitionedTableMeta): Described {
  return { name, fqn, kind: 'history', schema: toSchema(columns), ...rest };
}

/** The same fields from a server as from a directory. */
function described({ fqn, kind, schema, firstOffset, nextOffset, graphRefs }: TableSummary): Described {
  return { name: shortName(fqn), fqn, kind, schema, firstOffset, nextOffset, graphRefs };
}
