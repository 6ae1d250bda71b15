/**
 * Partial aggregates. An accumulator holds the state of every aggregate over some rows, and is known by its id.
 *
 * An engine decides which rows go where, and which accumulators make a window. Its calls are only noted, and one
 * kernel then carries them out in order, so the cost of a call is that of storing three numbers.
 */
import { concatColumns } from '../../data/column-rows.js';
import type { Column } from '../../data/column.js';
import { KernelBuilder } from '../../kernel/builder.js';
import type { Expr } from '../../kernel/expr.js';
import { Kernel } from '../../kernel/kernel.js';
import { LANE_LENGTH, NumberLane, OutputLane } from '../../kernel/lanes.js';
import type { Heap } from '../../kernel/memory/heap.js';
import type { Image } from '../../kernel/memory/image.js';
import { Records } from '../../kernel/memory/records.js';
import { inMemory, tuple } from '../../kernel/shape.js';
import { NodeIds, type AggregateNode } from '../node.js';
import { ColumnInputs } from './column-inputs.js';
import { RowWriter } from './row-writer.js';

/** What is done to an accumulator: a row from 0 is added to it, or else one of these. */
const EMIT = -1;
const MERGE = -2;

export class Accumulators {
  private readonly records: Records;
  private readonly kernel: Kernel;
  private readonly inputs: ColumnInputs;
  private readonly lanes: { readonly actions: NumberLane; readonly targets: NumberLane; readonly sources: NumberLane };
  private readonly outputs: readonly OutputLane[];

  private readonly actions = new Int32Array(LANE_LENGTH);
  private readonly targets = new Int32Array(LANE_LENGTH);
  private readonly sources = new Int32Array(LANE_LENGTH);
  private noted = 0;
  private notedEmits = 0;
  /** The rows that the noted calls read. */
  private firstRow = 0;
  private endRow = 0;
  private columns: readonly Column[] = [];
  private results: Column[][];

  private idCount = 0;
  private freeIds: number[] = [];
  /** Noted calls may still use these. */
  private releasedIds: number[] = [];

  constructor(
    private readonly heap: Heap,
    private readonly aggregates: readonly AggregateNode[],
  ) {
    const k = new KernelBuilder(heap);
    this.inputs = new ColumnInputs(k);
    this.lanes = { actions: new NumberLane(k), targets: new NumberLane(k), sources: new NumberLane(k) };
    this.outputs = aggregates.map(({ type }) => new OutputLane(k, type));
    this.results = aggregates.map(() => []);
    this.records = this.writeKernel(k);
    this.kernel = new Kernel(k);
  }

  /** Sets the columns that `add` reads. Rows are best added in rising order. */
  read(columns: readonly Column[]): void {
    this.flush();
    this.columns = columns;
  }

  /** A new, empty accumulator. */
  create(): number {
    const id = this.freeIds.pop() ?? this.idCount++;
    this.records.addressOf(id);
    return id;
  }

  add(id: number, row: number): void {
    if (row < this.firstRow || row >= this.firstRow + LANE_LENGTH) this.flush();
    if (this.endRow === this.firstRow) this.firstRow = this.endRow = row;
    if (row >= this.endRow) this.endRow = row + 1;
    this.note(row - this.firstRow, id);
  }

  /** Adds the rows of `later` after those of `id`. `later` is another accumulator, and stays as it is. */
  merge(id: number, later: number): void {
    this.sources[this.noted] = later;
    this.note(MERGE, id);
  }

  /** Adds one row to the results: the aggregates as the accumulator has them now. */
  emit(id: number): void {
    this.notedEmits++;
    this.note(EMIT, id);
  }

  release(id: number): void {
    this.releasedIds.push(id);
  }

  /** Carries out all calls, and gives the rows emitted since the last time. End each batch with it. */
  take(): Column[] {
    this.read([]);
    const columns = this.aggregates.map(({ type }, i) => concatColumns(type, this.results[i]));
    this.results = this.aggregates.map(() => []);
    return columns;
  }

  /** After `take`: once most ids are free, renumbers the rest, and gives each old id's new one. */
  compact(): Int32Array | undefined {
    if (this.idCount < LANE_LENGTH || 4 * this.freeIds.length < 3 * this.idCount) return undefined;
    const survivors = Int32Array.from({ length: this.idCount }, (_, id) => id).filter((id) => this.records.has(id));
    const moved = new Int32Array(this.idCount).fill(-1);
    survivors.forEach((id, i) => (moved[id] = i));
    this.records.compact(survivors, survivors.length);
    this.idCount = survivors.length;
    this.freeIds = [];
    return moved;
  }

  /** After `take`. Ids keep their meaning through `save` and `load`. */
  save(): unknown {
    return this.records.save(this.idCount);
  }

  load(saved: unknown): void {
    this.records.load(saved);
    this.idCount = (saved as Image).present.length;
    this.freeIds = [];
    for (let id = this.idCount - 1; id >= 0; id--) if (!this.records.has(id)) this.freeIds.push(id);
  }

  private note(action: number, id: number): void {
    this.actions[this.noted] = action;
    this.targets[this.noted] = id;
    if (++this.noted === LANE_LENGTH) this.flush();
  }

  private flush(): void {
    if (this.noted > 0) this.runNoted();
    this.noted = this.notedEmits = this.firstRow = this.endRow = 0;
    if (this.releasedIds.length === 0) return;
    for (const id of this.releasedIds) {
      this.records.release(id);
      this.freeIds.push(id);
    }
    this.releasedIds = [];
  }

  private runNoted(): void {
    const { kernel, lanes, records, noted, notedEmits } = this;
    const frame = kernel.open();
    const { words } = this.heap;
    const [actions, targets, sources] = [lanes.actions, lanes.targets, lanes.sources].map(
      ({ offset }) => (frame + offset) >>> 2,
    );
    for (let i = 0; i < noted; i++) {
      words[actions + i] = this.actions[i];
      words[targets + i] = records.addressOf(this.targets[i]);
      if (this.actions[i] === MERGE) words[sources + i] = records.addressOf(this.sources[i]);
    }
    if (this.endRow > this.firstRow) this.inputs.fill(frame, this.columns, this.firstRow, this.endRow);
    kernel.run(frame, noted);
    if (notedEmits === 0) return;
    this.outputs.forEach((lane, i) => {
      const collector = lane.collector(notedEmits);
      collector.collect(frame, 0, notedEmits);
      this.results[i].push(collector.finish());
    });
  }

  private writeKernel(k: KernelBuilder): Records {
    const { aggregates, lanes, outputs } = this;
    // Aggregates over the same statistic of the same inputs, such as avg and sum, keep it once.
    const ids = new NodeIds();
    const keys = aggregates.map(
      ({ aggregate, inputs }) => `${aggregate.statistic.name}(${inputs.map((node) => ids.of(node)).join()})`,
    );
    const distinct = [...new Set(keys)];
    const kept = distinct.map((key) => aggregates[keys.indexOf(key)]);
    const shape = tuple(kept.map(({ aggregate }) => aggregate.statistic.shape));

    const add = (states: unknown[], row: Expr): void => {
      const writer = new RowWriter(k, (column) => this.inputs.read(column, row), refuseState);
      kept.forEach(({ aggregate, inputs }, i) =>
        aggregate.statistic.add(
          k,
          states[i],
          inputs.map((node) => writer.evaluate(node)),
        ),
      );
    };
    const merge = (states: unknown[], later: unknown[]): void =>
      kept.forEach(({ aggregate }, i) => aggregate.statistic.merge(k, states[i], later[i]));
    const emit = (states: unknown[], row: Expr): void =>
      aggregates.forEach(({ aggregate }, i) =>
        outputs[i].write(row, aggregate.result(k, states[distinct.indexOf(keys[i])])),
      );

    for (const lane of outputs) lane.begin();
    const lastEmitted = k.variable(k.i32(-1));
    k.for(0, k.count, (item) => {
      const action = lanes.actions.at(item).get();
      const states = inMemory(shape, lanes.targets.at(item).get());
      k.if(
        action.ge(0),
        () => add(states, action),
        () =>
          k.if(
            action.eq(MERGE),
            () => merge(states, inMemory(shape, lanes.sources.at(item).get())),
            () => emit(states, lastEmitted.increase(1)),
          ),
      );
    });
    return new Records(this.heap, shape);
  }
}

function refuseState(): never {
  throw new TypeError('a state function cannot stand inside an aggregate');
}
