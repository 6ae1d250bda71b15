import { InvalidArgumentError, Option } from 'commander';
import { OrcaError, within } from '../../base/errors.js';
import type { ConnectionChange, RemoteSubscribeOptions } from '../../client.js';
import type { Batch, RowFilter, Schema } from '../../index.js';
import { examples, list, say, wholeNumber, type CommandDefinition, type Terminal } from '../command.js';
import { interruptible } from '../interrupt.js';
import { addRowFlags, printRows, type RowFlags } from '../table.js';
import { addTargetFlags, catalogName, withTarget } from '../target.js';
import type { TableSummary, TailStart, TargetCatalog, TargetFlags } from '../target.js';

const OLDEST = -3;
/** How long a `tail` that should end waits for a lost server: as long as `append` does. */
const PATIENCE_MS = 30_000;

interface Where {
  readonly column: string;
  readonly values: readonly string[];
}

interface Reading extends TailStart {
  readonly filter: RowFilter | undefined;
  /** The options that only a server's table takes. */
  readonly link: Pick<RemoteSubscribeOptions, 'resubscribeTimeout' | 'onConnectionChange'>;
}

interface Flags extends TargetFlags, RowFlags {
  readonly last: number;
  readonly offset?: number;
  readonly all?: boolean;
  readonly follow?: boolean;
  readonly limit?: number;
  readonly where?: Where;
}

export const tailCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('tail')
    .summary("print a table's last rows, and follow it")
    .description(
      "Print a table's last rows, and then each new one until Ctrl-C. It carries on when the server restarts.",
    )
    .argument('<table>', 'a short or a full name')
    .addOption(
      new Option('-n, --last <rows>', 'start this many rows before the end').argParser(wholeNumber).default(10),
    )
    .addOption(new Option('--offset <row>', 'start at this row').argParser(wholeNumber).conflicts('last'))
    .addOption(new Option('--all', 'start at the oldest row that is kept').conflicts(['last', 'offset']))
    .option('-f, --follow', 'wait for new rows (the default, but for --dir)')
    .option('--no-follow', 'end at the last row that is there')
    .option('--limit <rows>', 'end after printing this many rows', wholeNumber)
    .option('--where <column=values>', 'of those rows, only the ones with such a value: sym=A,B', where)
    .addHelpText(
      'after',
      examples(
        'tail bars',
        'tail bars -n 0 --where sym=A --json',
        'tail bars --all --no-follow --format csv > bars.csv',
      ),
    );
  addTargetFlags(addRowFlags(command)).action((name: string, flags: Flags) =>
    withTarget(flags, terminal, async (target) => {
      const catalog = target.catalog(await catalogName(target, flags, name));
      await interruptible(terminal, (signal) =>
        printRows(rowsOf(catalog, name, flags, signal, terminal), flags, terminal.stdout, flags.limit),
      );
    }),
  );
};

/** At least one batch, so that the columns are printed. */
async function* rowsOf(
  catalog: TargetCatalog,
  name: string,
  flags: Flags,
  signal: AbortSignal,
  terminal: Terminal,
): AsyncGenerator<Batch> {
  const { compileFilter } = await import('../../catalog/row-filter.js');
  const table = catalog.table(name);
  const noRows = await table.read({ limit: 0 });
  const meta = await catalog.getOrcaStreamTableMeta(name);
  const filter = flags.where && filterOf(flags.where, meta.schema);
  const select = filter && within('--where', () => compileFilter(noRows.fields, filter));
  const isFollowing = flags.dir === undefined && flags.follow !== false;
  const last = flags.all || flags.offset !== undefined ? undefined : flags.last;
  const reading = { last, offset: flags.offset, isFollowing, signal };
  const resubscribeTimeout = isFollowing ? 0 : PATIENCE_MS;
  const link = flags.dir === undefined ? { resubscribeTimeout, onConnectionChange: reporter(terminal) } : {};
  const batches =
    'tail' in table ? table.tail(reading) : subscribed(table, meta, { ...reading, filter, link }, terminal);
  let isEmpty = true;
  for await (const batch of flags.limit === 0 ? [] : batches) {
    const rows = select ? select(batch) : batch;
    isEmpty &&= rows.length === 0;
    if (rows.length > 0) yield rows;
  }
  if (isEmpty) yield noRows;
}

async function* subscribed(
  table: Exclude<ReturnType<TargetCatalog['table']>, { tail: unknown }>,
  { firstOffset = 0, nextOffset: end = 0 }: TableSummary,
  { last = Infinity, offset, isFollowing, signal, filter, link }: Reading,
  terminal: Terminal,
): AsyncGenerator<Batch> {
  // The oldest row is asked for as such, since it may be purged by the time that its offset arrives.
  const start = offset ?? (end - last <= firstOffset ? OLDEST : end - last);
  const isAtEnd = Math.max(start, firstOffset) >= end;
  if (isFollowing) {
    if (isAtEnd && terminal.stderr.isTTY) say(terminal, 'Waiting for rows.');
    yield* table.subscribe({ offset: start, signal, filter, ...link });
    if (!signal.aborted) say(terminal, 'The table has been dropped.');
  } else if (!isAtEnd) {
    // Without the filter, which could hide the end.
    for await (const batch of table.subscribe({ offset: start, signal, ...link })) {
      yield batch;
      if (batch.nextOffset >= end) return;
    }
    throw new OrcaError('CLOSED', 'stopped before the end of the table, so the output is not whole');
  }
}

function reporter(terminal: Terminal): (change: ConnectionChange) => void {
  let wasLost = false;
  return ({ error, offset }) => {
    if (error) say(terminal, `${error.message}. Trying again`);
    else if (wasLost) say(terminal, `connected again, at offset ${offset}`);
    wasLost = error !== undefined;
  };
}

function where(text: string, earlier: Where | undefined): Where {
  const [, column, values] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (earlier) throw new InvalidArgumentError('Only one column can be filtered on.');
  if (!column) throw new InvalidArgumentError('Expected column=value, with commas between several values.');
  return { column: column.trim(), values: list(values) };
}

function filterOf({ column, values }: Where, schema: Schema): RowFilter {
  const type = Object.entries(schema).find(([name]) => name.toLowerCase() === column.toLowerCase())?.[1] ?? '';
  const isNumber = (text: string): boolean =>
    /^(CHAR|SHORT|INT|FLOAT|DOUBLE)$/.test(type) && Number.isFinite(Number(text));
  return { column, values: values.map((text) => (text === '' ? null : isNumber(text) ? Number(text) : text)) };
}
