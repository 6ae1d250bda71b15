/** The tables of a query as they are at one instant. Making a source fixes its rows, and copies none. */
import { shortName } from '../catalog/names.js';
import type { Table } from '../catalog/table.js';
import { Batch, sliceBatch, takeBatch } from '../data/batch.js';
import { concatColumns } from '../data/column-rows.js';
import { codedColumn, type Column } from '../data/column.js';
import { isFloating, isText, type Scalar } from '../data/types.js';
import { firstRows, weightOf } from '../data/weight.js';
import type { Cell, Level } from '../partitioned/scheme/level.js';
import type { Snapshot } from '../partitioned/snapshot.js';
import type { HistoryTable } from '../partitioned/table.js';
import { endOf } from '../storage/entry.js';
import type { HistoryShape, LevelShape, Need, StreamShape } from './messages.js';
import { sifted } from './sieve.js';

/** Of one message. Small enough that making it does not hold up the graphs. */
const PORTION = { rows: 32_768, bytes: 2 ** 21 };

export class StreamSource {
  readonly shape: StreamShape;
  private readonly first: number;
  private readonly firstInMemory: number;
  /** Held from the start, since a purge could take them away. */
  private readonly inMemory: readonly Batch[];

  constructor(private readonly table: Table) {
    const { fields, kind, keyColumns } = table.definition;
    this.shape = { kind: 'table', fields, replacedBy: kind === 'changelog' ? keyColumns : undefined };
    ({ first: this.first, firstInMemory: this.firstInMemory } = table);
    this.inMemory = table.batchesInMemory();
  }

  /** What is needed of its rows. `check` may throw, to end a long search that finds nothing. */
  async *portions(
    { columns: positions, mostRows = Infinity, sieve }: Need,
    check: () => void,
  ): AsyncGenerator<Column[]> {
    if (!positions) return;
    const fields = positions.map((position) => this.shape.fields[position]);
    let [parts, length, bytes] = [[] as Batch[], 0, 0];
    const joined = (): Column[] => {
      const partsOf = (i: number): Column[] => parts.map(({ columns }) => columns[i]);
      return fields.map(({ type }, i) => compacted(concatColumns(type, partsOf(i))));
    };
    for (const batch of this.batches()) {
      const { columns } = sliceBatch(batch, 0, Math.min(mostRows, batch.length));
      let rest = new Batch(
        fields,
        positions.map((position) => columns[position]),
      );
      if (sieve) rest = takeBatch(rest, sifted(sieve, columns, rest.length));
      while (rest.length > 0) {
        const part = firstRows(sliceBatch(rest, 0, PORTION.rows - length), PORTION.bytes);
        rest = sliceBatch(rest, part.length);
        parts.push(part);
        length += part.length;
        bytes += weightOf(part);
        if (length < PORTION.rows && bytes < PORTION.bytes) continue;
        yield joined();
        [parts, length, bytes] = [[], 0, 0];
      }
      if ((mostRows -= batch.length) <= 0) break;
      const pause = this.table.environment.pacer.pause();
      if (pause) await pause;
      check();
    }
    if (length > 0) yield joined();
  }

  private *batches(): Generator<Batch> {
    const { table, firstInMemory } = this;
    const cursor = table.cursor();
    for (let offset = this.first; offset < firstInMemory;) {
      if (table.closedBy) throw table.closedBy;
      const entry = cursor(offset)!;
      yield sliceBatch(entry.batch, 0, firstInMemory - offset);
      offset = endOf(entry);
    }
    yield* this.inMemory;
  }
}

/** With only the dictionary entries that its rows use, and each symbol once, since text is slow to send. */
function compacted(column: Column): Column {
  if (column.kind === 'fixed') return column;
  const { type, codes, dictionary } = column;
  const mayRepeat = type === 'SYMBOL' && !dictionary.isShared;
  if (!mayRepeat && dictionary.values.length <= codes.length) return column;
  const values: Scalar[] = [];
  const codeOf = new Map<Scalar, number>();
  const renumbered = new Int32Array(codes.length).fill(-1);
  for (let row = 0; row < codes.length; row++) {
    if (codes[row] < 0) continue;
    const value = dictionary.values[codes[row]];
    let code = codeOf.get(value);
    if (code === undefined) codeOf.set(value, (code = values.push(value) - 1));
    renumbered[row] = code;
  }
  return codedColumn(type, renumbered, { values, isShared: false });
}

export class HistorySource {
  readonly shape: HistoryShape;
  readonly snapshot: Snapshot;

  constructor(table: HistoryTable) {
    const { partitions } = (this.snapshot = table.snapshot());
    const levels = table.scheme.levels.map((level, i) =>
      levelShape(
        level,
        partitions.map(({ cells }) => cells[i]),
      ),
    );
    this.shape = { kind: 'history', fields: table.fields, directory: table.filesDirectory, levels };
  }

  filesOf(partitions: readonly number[]): string[] {
    const { snapshot } = this;
    return partitions.flatMap((i) => snapshot.partitions[i].files.map((file) => snapshot.pathOf(file)));
  }
}

function levelShape({ position, dataType, type, meta }: Level, cells: readonly Cell[]): LevelShape {
  const excludesHigh = type === 'RANGE' && (isText(dataType) || isFloating(dataType));
  const highOf = ({ only, high }: Cell): Scalar => {
    if (only !== undefined || high === undefined || excludesHigh) return only ?? high ?? null;
    return typeof high === 'bigint' ? high - 1n : (high as number) - 1;
  };
  return {
    position,
    buckets: meta.buckets,
    lows: cells.map(({ bucket, low }) => bucket ?? low ?? null),
    highs: cells.map(highOf),
    excludesHigh,
    nulls: cells.map(({ isNull }) => Number(isNull)),
  };
}

/** The answer to SHOW TABLES. */
export function listing(tables: readonly { readonly fqn: string }[]): Batch {
  const names = tables.map(({ fqn }) => fqn).sort();
  const rows = names.map((fqn) => ({ schema: fqn.split('.')[1], name: shortName(fqn) }));
  return Batch.fromRows({ schema: 'STRING', name: 'STRING' }, rows);
}
