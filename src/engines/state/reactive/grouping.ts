/**
 * One set of keys with the state of their formulas. The reactive engines are one or two of these.
 *
 * For each batch, call `run` and then `settle`. Keys are forgotten only in `settle` and `expire`, so the slots of a
 * batch hold for as long as it is being answered.
 */
import type { Batch } from '../../../data/batch.js';
import type { Column } from '../../../data/column.js';
import { KeyTable, type SavedKeys } from '../../../data/keys/key-table.js';
import type { Node } from '../../../formula/node.js';
import { RowProgram } from '../../../formula/programs/row-program.js';
import { Heap } from '../../../kernel/memory/heap.js';
import type { Records } from '../../../kernel/memory/records.js';
import type { Selection } from '../../common/columns.js';
import { KeyExpiry } from '../../common/key-expiry.js';
import type { EngineSize } from '../../engine.js';
import { Purge } from './purge.js';
import { Revisions } from './revisions.js';

export interface GroupingPlan {
  readonly key: Selection;
  readonly nodes: readonly Node[];
  /** The condition reads the engine's output columns. The interval is in milliseconds. */
  readonly purge: { readonly condition: Node; readonly interval: number } | undefined;
  readonly expiryInSeconds: number | undefined;
  readonly isChangelog?: boolean;
}

export interface SavedGrouping {
  readonly keys: SavedKeys;
  readonly purge: ReturnType<Purge['save']> | undefined;
  readonly deadline: number | undefined;
}

type Run = (batch: Batch, slots: Int32Array | undefined) => Column[];

export class Grouping {
  private readonly heap = new Heap();
  private readonly keys: KeyTable;
  private readonly purge: Purge | undefined;
  private readonly expiry: KeyExpiry | undefined;
  private readonly runs: Run[] = [];
  private readonly states: Records[] = [];
  /** Of the batch being answered; undefined when nothing is kept for a key. */
  private slots: Int32Array | undefined;

  constructor(
    private readonly plan: GroupingPlan,
    startTime: number,
  ) {
    const { key, purge, expiryInSeconds } = plan;
    this.keys = new KeyTable(key.fields.map(({ type }) => type));
    this.purge = purge && new Purge(this.keys, new RowProgram(this.heap, [purge.condition]), purge.interval, startTime);
    this.expiry = expiryInSeconds === undefined ? undefined : new KeyExpiry(this.keys, expiryInSeconds);
    this.extend(plan.nodes);
  }

  get expires(): boolean {
    return this.expiry !== undefined;
  }

  get deadline(): number | undefined {
    return this.expiry?.deadline;
  }

  /** Adds formulas, whose state starts empty for every key. */
  extend(nodes: readonly Node[]): void {
    const program = new RowProgram(this.heap, nodes);
    const { state } = program;
    if (state) this.states.push(this.keys.attach(state));
    if (state && this.plan.isChangelog) {
      const revisions = new Revisions(program, state);
      this.states.push(this.keys.attach(revisions.before));
      this.runs.push(({ columns, updates }, slots) => revisions.run(columns, slots!, updates));
    } else {
      this.runs.push(({ columns, length }, slots) => program.run(columns, length, slots));
    }
  }

  /** Steps the state, and gives one column for each formula. */
  run(batch: Batch): Column[] {
    const { runs } = this;
    const slots = (this.slots = this.states.length > 0 || this.purge || this.expiry ? this.assign(batch) : undefined);
    return runs.length === 1 ? runs[0](batch, slots) : runs.flatMap((run) => run(batch, slots));
  }

  /** `output` has one row for each row of the batch, emitted or not. */
  settle(output: readonly Column[], now: number): void {
    const { slots, purge } = this;
    if (!slots) return;
    this.slots = undefined;
    this.expiry?.touch(slots, now);
    purge?.note(output, slots);
    purge?.check(now, (slot) => this.release(slot));
  }

  expire(now: number): void {
    if (this.expiry?.deadline === undefined || this.expiry.deadline > now) return;
    this.expiry.sweep(now, (slot) => this.release(slot));
    this.keys.compact();
  }

  size(): EngineSize {
    return { keys: this.keys.size, stateBytes: this.keys.byteLength + this.heap.byteLength };
  }

  save(): SavedGrouping {
    return { keys: this.keys.save(), purge: this.purge?.save(), deadline: this.deadline };
  }

  /** The same formulas must have been added as when it was saved. */
  load({ keys, purge, deadline }: SavedGrouping): void {
    this.keys.load(keys);
    this.purge?.load(purge!);
    if (this.expiry) this.expiry.deadline = deadline;
  }

  private assign({ columns, length }: Batch): Int32Array {
    const { key } = this.plan;
    if (key.indexes.length > 0) return this.keys.assign(key.of(columns), length);
    return new Int32Array(length).fill(this.keys.cursor([]).assign(0));
  }

  private release(slot: number): void {
    this.purge?.drop(slot);
    for (const state of this.states) state.release(slot);
  }
}
