/**
 * Reads history in order of time, and may then hand over to a live source. Its position says which of the two it is in,
 * and is stored with the rows, so the handover happens once whenever the process dies.
 */
import { z } from 'zod';
import { countWhile } from '../base/arrays.js';
import { show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import type { Source, SourceChunk, SourceContext } from '../connector/source.js';
import { emptyBatch, toBatch } from '../data/batch.js';
import type { Json } from '../data/row-types.js';
import { parseSchema, type Schema } from '../data/schema.js';
import { namedTiming, rowsFrom, type TimeSpan, type Timing } from '../data/temporal/row-times.js';
import { isSource } from '../graph/builder/sources.js';
import { PartitionedTable } from './table.js';
import { project } from './timeline/holders.js';
import { openOrigin, requireDated } from './timeline/origin.js';
import { timingOfTable } from './timeline/stored.js';
import { parseSpan, RANGE, sliceTimed, TIME_COLUMNS, type Instant } from './timeline/timed.js';

/** The options of `historySource`. */
export interface HistorySourceOptions {
  readonly from?: Instant;
  /** The first time that is no longer read from history. */
  readonly to?: Instant;
  /** By default the time that the table is partitioned by. */
  readonly timeColumn?: string;
  readonly dateColumn?: string;
  /** Read once history has been. Its rows before `to` are passed over. */
  readonly live?: Source;
}

/** In history: so many rows of the millisecond `time` have been read. After it: the cut, and the live source's own. */
type Position = { readonly time: number; readonly rows: number } | { readonly cut: number; readonly live?: Json };

const OPTIONS = optionsOf({
  ...RANGE,
  ...TIME_COLUMNS,
  live: z.custom<Source>((value) => isSource(value as Source), 'expected a Source').optional(),
});

/** A source of a history table's rows, in order of time and exactly once. Columns match by name. */
export function historySource<S extends Schema>(table: PartitionedTable<S>, options?: HistorySourceOptions): Source {
  return within('historySource', () => {
    requireOption(table instanceof PartitionedTable, `expected a history table, as from loadTable, got ${show(table)}`);
    const { live, ...parsed } = parseOptions(OPTIONS, options);
    const span = parseSpan(parsed);
    const timing = namedTiming(table.stored.fields, parsed) ?? timingOfTable(table.stored);
    requireDated(timing, 'Name one with timeColumn');
    requireOption(!live || span.to < Infinity, 'option live needs to, the time at which it takes over');
    return {
      name: `history ${table.fqn}${live ? `, then ${live.name}` : ''}`,
      guarantee: live ? live.guarantee : 'exactly-once',
      bounded: live?.bounded ?? true,
      async *read(context) {
        // Not only at the handover, which may be hours away.
        if (live)
          within('the live rows must have the time', () =>
            rowsFrom(emptyBatch(parseSchema(context.schema)), timing, span.to),
          );
        let position = context.position as Position | undefined;
        if (!position || 'time' in position) {
          yield* pastChunks(table as PartitionedTable, timing, span, context);
          if (!live || context.signal.aborted) return;
          yield { data: [], position: (position = { cut: span.to }) };
        }
        if (live) yield* liveChunks(live, timing, position, context);
      },
    };
  });
}

async function* pastChunks(
  { stored }: PartitionedTable,
  timing: Timing,
  span: TimeSpan,
  { schema, position, signal }: SourceContext,
): AsyncGenerator<SourceChunk> {
  const fields = parseSchema(schema);
  const holder = stored.current();
  within(holder.place, () => project(emptyBatch(holder.fields), fields));
  const start = position as { time: number; rows: number } | undefined;
  const origin = openOrigin({ holder, place: holder.place, timing, span: { ...span, from: start?.time ?? span.from } });
  let [time, count, skipped] = [NaN, 0, 0];
  try {
    for await (const rows of origin.read(() => signal.throwIfAborted())) {
      const { millis } = rows;
      const last = millis.at(-1)!;
      count = millis.length - countWhile(millis.length, (row) => millis[row] < last) + (last === time ? count : 0);
      time = last;
      const seen = start
        ? countWhile(Math.min(millis.length, start.rows - skipped), (row) => millis[row] === start.time)
        : 0;
      skipped += seen;
      if (seen < millis.length)
        yield { data: project(sliceTimed(rows, seen).batch, fields), position: { time, rows: count } };
    }
  } finally {
    origin.release();
  }
}

async function* liveChunks(
  source: Source,
  timing: Timing,
  { cut, live }: Extract<Position, { cut: number }>,
  context: SourceContext,
): AsyncGenerator<SourceChunk> {
  const fields = parseSchema(context.schema);
  for await (const chunk of source.read({ ...context, position: live })) {
    yield {
      data: rowsFrom(toBatch(fields, chunk.data), timing, cut),
      position: chunk.position === undefined ? undefined : { cut, live: chunk.position },
      rejected: chunk.rejected,
      acknowledge: chunk.acknowledge?.bind(chunk),
    };
  }
}
