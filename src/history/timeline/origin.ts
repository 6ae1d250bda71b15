/** Where stored rows come from. An origin is fixed when it is opened, and can then be read any number of times. */
import { locate, OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { withoutUpdates, type Table } from '../../catalog/table.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import { scalarAt } from '../../data/column.js';
import { jsonPresenter } from '../../data/present-value.js';
import { columnIndex, type Fields } from '../../data/schema.js';
import type { TimeSpan, Timing } from '../../data/temporal/row-times.js';
import { isDated } from '../../data/types.js';
import { piecesOf } from '../../partitioned/files.js';
import { readPartition } from '../../partitioned/scan.js';
import { HistoryTable } from '../../partitioned/table.js';
import { endOf } from '../../storage/entry.js';
import { inTimeOrder } from './stored.js';
import { compareTimes, firstUnsorted, timedWithin, type Lane, type Timed } from './timed.js';

export type Holder = HistoryTable | Table | Batch;

export interface Selection {
  readonly holder: Holder;
  /** How messages name it. */
  readonly place: string;
  /** Without one, the rows come as they are stored. */
  readonly timing: Timing | undefined;
  readonly span: TimeSpan;
}

export interface Origin {
  /** `check` is called often, and throws to give up. */
  read(check: () => void): AsyncGenerator<Timed>;
  release(): void;
}

export function fieldsOfHolder(holder: Holder): Fields {
  return 'fields' in holder ? holder.fields : holder.definition.fields;
}

export function openOrigin(selection: Selection): Origin {
  const { holder, place, timing, span } = selection;
  const origin = (lane: (check: () => void) => Lane, release = (): void => {}): Origin => ({
    release,
    async *read(check) {
      try {
        yield* lane(check);
      } catch (error) {
        throw locate(place, error);
      }
    },
  });
  if (holder instanceof HistoryTable) {
    const snapshot = holder.snapshot();
    const scan = async function* (): AsyncGenerator<Batch> {
      for (const partition of snapshot.partitions) yield* readPartition(snapshot, partition);
    };
    return origin(
      (check) =>
        timing ? inTimeOrder({ table: holder, snapshot, timing, span, check }) : asStored(scan(), selection, check),
      () => snapshot.release(),
    );
  }
  if ('columns' in holder) return origin((check) => asStored([holder], selection, check));
  const { first, end } = holder;
  // What is in memory is held from now, since a purge could take it away.
  const [inMemory, held] = [holder.firstInMemory, holder.batchesInMemory()];
  return origin((check) => asStored(rowsOfTable(holder, first, Math.min(inMemory, end), held), selection, check));
}

function* rowsOfTable(table: Table, first: number, inMemory: number, held: readonly Batch[]): Generator<Batch> {
  const cursor = table.cursor();
  for (let offset = first; offset < inMemory;) {
    if (table.closedBy) throw table.closedBy;
    const entry = cursor(offset)!;
    yield sliceBatch(entry.batch, 0, inMemory - offset);
    offset = endOf(entry);
  }
  yield* held;
}

async function* asStored(
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  { timing, span }: Selection,
  check: () => void,
): AsyncGenerator<Timed> {
  let before: Timed | undefined;
  for await (const batch of batches) {
    for (const piece of piecesOf(withoutUpdates(batch))) {
      check();
      const rows = timedWithin(piece, timing, span);
      if (rows.batch.length === 0) continue;
      if (before && compareTimes(before, before.batch.length - 1, rows, 0) > 0) {
        throw unsorted(timing!, [before, before.batch.length - 1], [rows, 0]);
      }
      const row = firstUnsorted(rows);
      if (row >= 0) throw unsorted(timing!, [rows, row - 1], [rows, row]);
      yield (before = rows);
    }
  }
}

function unsorted(timing: Timing, ...pair: [Timed, number][]): OrcaError {
  const [earlier, later] = pair.map(([{ batch }, row]) =>
    timing
      .map(
        ({ name, type }) =>
          jsonPresenter(type)(scalarAt(batch.columns[columnIndex(batch.fields, name)], row)) as string,
      )
      .join(' '),
  );
  const columns = timing.map(({ name }) => show(name)).join(' and ');
  const remedy = 'Sort its rows, or store them in a history table, which is read in order of time';
  return new OrcaError('INVALID_VALUE', `it is not sorted by ${columns}: ${later} comes after ${earlier}. ${remedy}`);
}

/** A time of day alone has no place in a range of dates. */
export function requireDated(timing: Timing | undefined, remedy: string): asserts timing is Timing {
  requireOption(timing && isDated(timing[0].type), `it has no date or timestamp to go by. ${remedy}`);
}
