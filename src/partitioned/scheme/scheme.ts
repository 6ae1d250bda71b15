/** How a table is partitioned: which partition a row belongs to, and what a partition is called. */
import { OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { takeBatch, type Batch } from '../../data/batch.js';
import { rowsUpTo } from '../../data/gather.js';
import { columnIndex, type Fields } from '../../data/schema.js';
import { conditionsTest, type Reach } from './filter.js';
import { compareCodes, type Cell, type Code, type Level, type PartitionLevelMeta } from './level.js';
import { levelOf } from './levels.js';

/** A partition, whether or not it has rows. Its name is `key=text` for each level, joined by `/`. */
export interface PartitionId {
  readonly name: string;
  readonly cells: readonly Cell[];
}

export interface Share {
  readonly partition: PartitionId;
  readonly rows: Batch;
}

export type PartitionTest = (partition: PartitionId) => boolean;

export function comparePartitions(a: PartitionId, b: PartitionId): number {
  return a.cells.reduce((order, { code }, i) => order || compareCodes(code, b.cells[i].code), 0);
}

export class Scheme {
  readonly levels: readonly Level[];

  constructor(fields: Fields, levels: readonly PartitionLevelMeta[]) {
    this.levels = levels.map((meta) => {
      const position = columnIndex(fields, meta.column);
      return levelOf(meta, position, fields[position].type);
    });
  }

  /** The rows of each partition, in their order. */
  split(batch: Batch): Share[] {
    let groups = [{ cells: [] as Cell[], rows: rowsUpTo(batch.length) as ArrayLike<number> }];
    for (const level of this.levels) {
      const codes = level.codesOf(batch.columns[level.position]);
      groups = groups.flatMap(({ cells, rows }) =>
        Array.from(groupRows(rows, codes), ([code, found]) => ({ cells: [...cells, level.cell(code)], rows: found })),
      );
    }
    return groups.map(({ cells, rows }) => ({
      partition: { name: this.nameOf(cells), cells },
      rows: groups.length === 1 ? batch : takeBatch(batch, rows),
    }));
  }

  /** The cells of a name, or of its first levels. Undefined if no partition can be called so. */
  parse(name: string): Cell[] | undefined {
    const cells = name.split('/').map((folder, i) => {
      const level = this.levels.at(i);
      return level && folder.startsWith(`${level.key}=`) ? level.parse(folder.slice(level.key.length + 1)) : undefined;
    });
    return cells.includes(undefined) ? undefined : (cells as Cell[]);
  }

  /** Reads a `PartitionFilter`. Without one, all partitions pass. */
  select(filter: unknown, reach: Reach): PartitionTest {
    if (filter === undefined) return () => true;
    if (typeof filter === 'string' || Array.isArray(filter)) return this.named([filter].flat());
    const prototype: unknown = typeof filter === 'object' && filter !== null && Object.getPrototypeOf(filter);
    // A Date or a Map has no keys, and would choose everything.
    requireOption(
      prototype === Object.prototype || prototype === null,
      `expected partitions as a name, a list of names or { column: condition }, got ${show(filter)}`,
    );
    const test = conditionsTest(this.levels, filter as object, reach);
    return ({ cells }) => test(cells);
  }

  private named(given: readonly unknown[]): PartitionTest {
    const names = new Set<string>();
    for (const name of given) {
      const cells = typeof name === 'string' ? this.parse(name.replace(/^\/|\/$/g, '')) : undefined;
      if (cells) names.add(this.nameOf(cells));
      else {
        const form = this.levels.map(({ key }) => `${key}=...`).join('/');
        const remedy = `Names look like ${form}. To choose by value, write { ${show(this.levels[0].column)}: value }`;
        throw new OrcaError('INVALID_OPTION', `no partition can be named ${show(name)}. ${remedy}`);
      }
    }
    return ({ cells }) => cells.some((_, i) => names.has(this.nameOf(cells.slice(0, i + 1))));
  }

  private nameOf(cells: readonly Cell[]): string {
    return cells.map(({ text }, i) => `${this.levels[i].key}=${text}`).join('/');
  }
}

function groupRows(rows: ArrayLike<number>, codes: ArrayLike<Code | null>): Map<Code | null, number[]> {
  const groups = new Map<Code | null, number[]>();
  let last: Code | null | undefined;
  let group: number[] | undefined;
  for (let i = 0; i < rows.length; i++) {
    const code = codes[rows[i]];
    if (code !== last && !(group = groups.get((last = code)))) groups.set(code, (group = []));
    group!.push(rows[i]);
  }
  return groups;
}
