/**
 * Finds the record of each row. For the common key of one column with a shared dictionary, the kernel looks the codes
 * up in a table. That may still give the record of a key that has been forgotten, whose span must therefore be empty.
 */
import { sliceColumn } from '../../../data/column-rows.js';
import type { Column, Dictionary } from '../../../data/column.js';
import type { KeyCursor } from '../../../data/keys/key-table.js';
import type { Routine } from '../../../kernel/builder.js';
import type { Expr } from '../../../kernel/expr.js';
import { NumberLane } from '../../../kernel/lanes.js';
import { NONE } from '../shared/links.js';
import type { KeyedKernel } from './keyed-kernel.js';

/** With more keys than this, a row's time goes to fetching its record, and not to finding it. */
const MOST_CODES = 65_536;

export class RecordFinder {
  private readonly lane: NumberLane;
  /** Where the table has code 0, after the code of null. 0 stands for an unknown key. */
  private readonly tableOffset: number;
  private readonly lookUp: Routine;
  /** The dictionary of the table, as of that count of the kernel's moves, and that of the last append. */
  private tabled: Dictionary | undefined;
  private moves = 0;
  private previous: Dictionary | undefined;
  /** Of the append under way. The codes are given when the table is theirs. */
  private columns: readonly Column[] | undefined;
  private codes: Int32Array | undefined;
  private keyCursor: KeyCursor | undefined;

  constructor(private readonly kernel: KeyedKernel) {
    const { k } = kernel;
    this.lane = new NumberLane(k);
    this.tableOffset = k.reserve(4 * (1 + MOST_CODES)) + 4;
    this.lookUp = k.routine(['i32'], (count) => this.writeLookUp(count));
  }

  get cursor(): KeyCursor {
    return (this.keyCursor ??= this.kernel.keys.cursor(this.columns!));
  }

  /** Writes the code that gives an item's record, or 0. */
  at(item: Expr): Expr {
    return this.lane.at(item).get();
  }

  /** Starts an append with these key columns. */
  read(columns: readonly Column[]): void {
    this.columns = columns;
    if (columns.length !== 1 || columns[0].kind !== 'coded') return;
    const { codes, dictionary } = columns[0];
    if (!dictionary.isShared || dictionary.values.length > MOST_CODES) return;
    // Dictionaries that take turns are not worth a new table each.
    if (dictionary !== this.tabled && (dictionary === this.previous || !this.tabled)) this.startTable(dictionary);
    this.previous = dictionary;
    if (dictionary !== this.tabled) return;
    if (this.moves !== this.kernel.moves) this.startTable(dictionary);
    this.codes = codes;
  }

  /** Lets go of the append. */
  release(): void {
    this.columns = this.codes = this.keyCursor = undefined;
  }

  /** Puts in the records of rows `[start, end)`, as far as they are known at no cost. True if all are. */
  fill(start: number, end: number): boolean {
    const { kernel, codes } = this;
    if (!codes) return this.fillFromSlots(start, end);
    kernel.fill(this.lane, 'i32', codes, start, end);
    return kernel.run(this.lookUp, end - start) === 1;
  }

  /** Those of the first items. */
  records(count: number): Int32Array {
    return this.kernel.wordsOf(this.lane, count);
  }

  /** Gives an item the record of that slot, or none. False if it had that already. */
  put(item: number, row: number, slot: number): boolean {
    const { kernel, codes } = this;
    const { frame } = kernel;
    const { words } = kernel.heap;
    const at = ((frame + this.lane.offset) >>> 2) + item;
    const record = slot === NONE ? 0 : kernel.recordOf(slot);
    if (words[at] === record) return false;
    words[at] = record;
    if (codes && slot !== NONE) words[((frame + this.tableOffset) >>> 2) + codes[row]] = record;
    return true;
  }

  private fillFromSlots(start: number, end: number): boolean {
    const { kernel } = this;
    const columns = start === 0 ? this.columns! : this.columns!.map((column) => sliceColumn(column, start, end));
    const slots = kernel.keys.find(columns, end - start);
    const first = (kernel.frame + this.lane.offset) >>> 2;
    const { words } = kernel.heap;
    let isComplete = true;
    for (let item = 0; item < end - start; item++) {
      if (slots[item] === NONE) isComplete = false;
      words[first + item] = slots[item] === NONE ? 0 : kernel.recordOf(slots[item]);
    }
    return isComplete;
  }

  private writeLookUp(count: Expr): Expr {
    const { k } = this.kernel;
    const isComplete = k.variable(k.i32(1));
    k.for(0, count, (item) => {
      const place = this.lane.at(item);
      const record = k.memory('i32', k.frame.add(place.get().mul(4)), this.tableOffset).get();
      place.set(record);
      k.if(record.not(), () => isComplete.set(0));
    });
    return isComplete.get();
  }

  private startTable(dictionary: Dictionary): void {
    const { kernel, tabled } = this;
    const table = (kernel.frame + this.tableOffset) >>> 2;
    if (tabled) kernel.heap.words.fill(0, table - 1, table + Math.min(MOST_CODES, tabled.values.length));
    this.tabled = dictionary;
    this.moves = kernel.moves;
  }
}
