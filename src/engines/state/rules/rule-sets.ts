/** The rule sets of a rule engine, and the rows' verdicts. */
import { columnOf, fixedColumn, type Column } from '../../../data/column.js';
import { KeyTable } from '../../../data/keys/key-table.js';
import type { DataType, Scalar } from '../../../data/types.js';
import type { EngineSize } from '../../engine.js';
import { FormulaPool, rowReader } from './formula-pool.js';
import type { Formula } from './template.js';

export type RuleKey = string | number | bigint | null;

export interface RuleSet {
  /** As the user gave it. */
  readonly key: RuleKey;
  /** As the rule set column holds it; null for the default set. */
  readonly id: Scalar;
  readonly rules: readonly string[];
  readonly formulas: readonly Formula[];
}

interface Entry {
  readonly set: RuleSet;
  /** Its formulas in the pool are numbered from here. */
  readonly first: number;
  readonly slot: number;
}

/** Is shown one rule's result for a row: 1, 0 or NaN. Returns whether the row's later rules are wanted. */
type Judge = (row: number, rule: number, result: number) => boolean;

export class RuleSets {
  private readonly pool = new FormulaPool();
  private readonly keys: KeyTable;
  private readonly entries = new Map<Scalar, Entry>();
  private readonly entryOfSlot: (Entry | undefined)[] = [];

  /** Without a key type, every row takes the default set, which must be among the sets. */
  constructor(
    private readonly keyType: DataType | undefined,
    sets: Iterable<RuleSet>,
  ) {
    this.keys = new KeyTable(keyType ? [keyType] : []);
    for (const set of sets) this.put(set);
  }

  /** True when it is time to move the sets to a new instance. */
  get isWasteful(): boolean {
    return this.pool.isWasteful;
  }

  all(): RuleSet[] {
    return Array.from(this.entries.values(), ({ set }) => set);
  }

  find(id: Scalar): RuleSet | undefined {
    return this.entries.get(id)?.set;
  }

  /** A set that replaces another takes its place in the order. */
  put(set: RuleSet): void {
    const { keyType } = this;
    this.release(set.id);
    const [first] = set.formulas.map((formula) => this.pool.add(formula));
    const [slot] = keyType ? this.keys.assign([columnOf(keyType, [set.id])], 1) : [0];
    const entry = { set, first, slot };
    this.entries.set(set.id, entry);
    this.entryOfSlot[slot] = entry;
  }

  delete(id: Scalar): boolean {
    this.release(id);
    return this.entries.delete(id);
  }

  /** The index of each row's first rule that is not true, or null. */
  firstFailures(columns: readonly Column[], keyColumns: readonly Column[], length: number): Column {
    const failures = new Int32Array(length);
    const nulls = new Uint8Array(length).fill(1);
    this.run(columns, this.choose(keyColumns, length), (row, rule, result) => {
      if (result === 1) return true;
      failures[row] = rule;
      nulls[row] = 0;
      return false;
    });
    return fixedColumn('INT', failures, nulls);
  }

  allResults(columns: readonly Column[], keyColumns: readonly Column[], length: number): Column {
    const results = Array.from({ length }, (): Scalar[] => []);
    this.run(columns, this.choose(keyColumns, length), (row, _, result) => {
      results[row].push(Number.isNaN(result) ? null : result);
      return true;
    });
    return columnOf('BOOL[]', results);
  }

  size(): EngineSize {
    return { keys: this.entries.size, stateBytes: this.keys.byteLength + this.pool.byteLength };
  }

  private choose(keyColumns: readonly Column[], length: number): Entry[] {
    const chosen = new Array<Entry>(length).fill(this.entries.get(null)!);
    if (!this.keyType) return chosen;
    const cursor = this.keys.cursor(keyColumns);
    for (let row = 0; row < length; row++) {
      const slot = cursor.find(row);
      if (slot >= 0) chosen[row] = this.entryOfSlot[slot] ?? chosen[row];
    }
    return chosen;
  }

  /** Runs every row's first rule, then the second rule of the rows that go on, and so on. */
  private run(columns: readonly Column[], chosen: readonly Entry[], judge: Judge): void {
    const formulas = new Int32Array(chosen.length);
    let open = formulas.map((_, row) => row);
    for (let rule = 0; open.length > 0; rule++) {
      let count = 0;
      for (let i = 0; i < open.length; i++) {
        const { set, first } = chosen[open[i]];
        if (rule >= set.formulas.length) continue;
        formulas[count] = first + rule;
        open[count++] = open[i];
      }
      const results = this.pool.evaluate(formulas.subarray(0, count), rowReader(columns, open.subarray(0, count)));
      let kept = 0;
      for (let i = 0; i < count; i++) if (judge(open[i], rule, results[i])) open[kept++] = open[i];
      open = open.subarray(0, kept);
    }
  }

  private release(id: Scalar): void {
    const entry = this.entries.get(id);
    if (!entry) return;
    entry.set.formulas.forEach((_, rule) => this.pool.release(entry.first + rule));
    this.entryOfSlot[entry.slot] = undefined;
  }
}
