/**
 * The rules of a sparse engine, found by key. A rule's number is that of its formula in the pool and that of its name
 * in the dictionary, so numbers rise in the order of the rules and are the codes of the output's name column.
 */
import { codedColumn, columnOf, fixedColumn, type Column } from '../../../data/column.js';
import { KeyTable } from '../../../data/keys/key-table.js';
import type { Fields } from '../../../data/schema.js';
import type { EngineSize } from '../../engine.js';
import { FormulaPool, rowReader } from './formula-pool.js';
import type { SparseRule } from './sparse-rules.js';

/** The output for one batch: the input row of each output row, and its name and value columns. */
export interface Answers {
  readonly rows: Int32Array;
  readonly columns: readonly Column[];
}

export class RuleBook {
  readonly pool = new FormulaPool();
  /** Holds only keys that have rules. */
  private readonly keys: KeyTable;
  private readonly numbersOfSlot: number[][] = [];
  private readonly numberOfName = new Map<string, number>();
  /** By number; undefined once deleted. */
  private readonly entries: (SparseRule | undefined)[] = [];
  private readonly slotOf: number[] = [];
  private readonly dictionary = { values: [] as string[], isShared: true };

  constructor(
    private readonly keyFields: Fields,
    rules: readonly SparseRule[],
  ) {
    this.keys = new KeyTable(keyFields.map(({ type }) => type));
    this.add(rules);
  }

  rules(): SparseRule[] {
    return this.entries.filter((rule) => rule !== undefined);
  }

  has(name: string): boolean {
    return this.numberOfName.has(name);
  }

  add(rules: readonly SparseRule[]): void {
    const keyColumns = this.keyFields.map(({ type }, i) =>
      columnOf(
        type,
        rules.map(({ key }) => key[i]),
      ),
    );
    const slots = this.keys.assign(keyColumns, rules.length);
    rules.forEach((rule, i) => {
      const number = this.pool.add(rule.formula);
      if (slots[i] < this.numbersOfSlot.length) this.numbersOfSlot[slots[i]].push(number);
      else this.numbersOfSlot.push([number]);
      this.numberOfName.set(rule.name, number);
      this.entries.push(rule);
      this.slotOf.push(slots[i]);
      this.dictionary.values.push(rule.name);
    });
  }

  /** True if there was such a rule. */
  delete(name: string): boolean {
    const number = this.numberOfName.get(name);
    if (number === undefined) return false;
    const numbers = this.numbersOfSlot[this.slotOf[number]];
    numbers.splice(numbers.indexOf(number), 1);
    if (numbers.length === 0) this.keys.forget(this.slotOf[number]);
    this.numberOfName.delete(name);
    this.entries[number] = undefined;
    this.pool.release(number);
    return true;
  }

  /** Runs the rules of each row's key. Undefined when no row has any. */
  answer(columns: readonly Column[], keyColumns: readonly Column[], length: number): Answers | undefined {
    const { numbersOfSlot } = this;
    const slots = this.keys.find(keyColumns, length);
    let count = 0;
    for (let row = 0; row < length; row++) if (slots[row] >= 0) count += numbersOfSlot[slots[row]].length;
    if (count === 0) return undefined;
    const rows = new Int32Array(count);
    const numbers = new Int32Array(count);
    for (let row = 0, at = 0; row < length; row++) {
      if (slots[row] < 0) continue;
      const own = numbersOfSlot[slots[row]];
      for (let i = 0; i < own.length; i++, at++) {
        rows[at] = row;
        numbers[at] = own[i];
      }
    }
    const values = this.pool.evaluate(numbers, rowReader(columns, rows));
    return { rows, columns: [codedColumn('STRING', numbers, this.dictionary), fixedColumn('DOUBLE', values)] };
  }

  size(): EngineSize {
    return { keys: this.keys.size, stateBytes: this.keys.byteLength + this.pool.byteLength };
  }
}
