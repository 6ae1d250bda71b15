import type { Column } from '../../data/column.js';
import { KernelBuilder } from '../../kernel/builder.js';
import { Kernel } from '../../kernel/kernel.js';
import { LANE_LENGTH, NumberLane, OutputLane } from '../../kernel/lanes.js';
import type { Heap } from '../../kernel/memory/heap.js';
import { Records } from '../../kernel/memory/records.js';
import { clear, inMemory } from '../../kernel/shape.js';
import type { AggregateNode } from '../node.js';
import { Accumulator } from './accumulators.js';
import { ColumnInputs } from './column-inputs.js';

/** Aggregates over groups of rows that follow one another. A group may span many calls of the kernel. */
export class GroupAggregates {
  private readonly kernel: Kernel;
  private readonly inputs: ColumnInputs;
  private readonly outputs: readonly OutputLane[];
  /** For each piece of a group in one call: the item after its last, and whether the group ends with it. */
  private readonly stops: NumberLane;
  private readonly endsGroup: NumberLane;
  /** One record, for the group under way, and where the kernel finds its address. */
  private readonly records: Records;
  private readonly recordOffset: number;
  /** True between runs when a user's function has thrown, and the record still holds some rows. */
  private isUnderWay = false;

  constructor(
    private readonly heap: Heap,
    aggregates: readonly AggregateNode[],
  ) {
    const k = new KernelBuilder(heap);
    const accumulator = new Accumulator(aggregates);
    this.inputs = new ColumnInputs(k);
    this.outputs = aggregates.map(({ type }) => new OutputLane(k, type));
    this.stops = new NumberLane(k);
    this.endsGroup = new NumberLane(k);
    this.records = new Records(heap, accumulator.shape);
    this.recordOffset = k.reserve(4);
    this.writeLoop(k, accumulator);
    this.kernel = new Kernel(k);
  }

  /** One value a group. Group `g` is the rows from `bounds[g]` up to `bounds[g + 1]`, and `bounds[0]` is 0. */
  run(columns: readonly Column[], bounds: ArrayLike<number>): Column[] {
    if (this.isUnderWay) this.records.release(0);
    this.isUnderWay = true;
    const groups = bounds.length - 1;
    const collectors = this.outputs.map((lane) => lane.collector(groups));
    for (let group = 0, start = 0; group < groups;) {
      const frame = this.kernel.open();
      const record = this.records.addressOf(0);
      const { words } = this.heap;
      words[(frame + this.recordOffset) >>> 2] = record;
      const [stops, endsGroup] = [(frame + this.stops.offset) >>> 2, (frame + this.endsGroup.offset) >>> 2];
      const [first, limit] = [group, start + LANE_LENGTH];
      let [pieces, end] = [0, start];
      for (; group < groups && pieces < LANE_LENGTH && end < limit; pieces++) {
        end = Math.min(limit, bounds[group + 1]);
        words[stops + pieces] = end - start;
        group += words[endsGroup + pieces] = Number(end === bounds[group + 1]);
      }
      this.inputs.fill(frame, columns, start, end);
      this.kernel.run(frame, pieces);
      for (const collector of collectors) collector.collect(frame, first, group - first);
      start = end;
    }
    this.isUnderWay = false;
    return collectors.map((collector) => collector.finish());
  }

  private writeLoop(k: KernelBuilder, accumulator: Accumulator): void {
    const totals = inMemory(accumulator.shape, k.memory('i32', k.frame, this.recordOffset).get());
    const start = k.variable(k.i32(0));
    k.for(0, k.count, (piece) => {
      const stop = this.stops.at(piece).get();
      k.for(start.get(), stop, (item) => accumulator.add(k, totals, (column) => this.inputs.read(column, item)));
      start.set(stop);
      k.if(this.endsGroup.at(piece).get(), () => {
        accumulator.results(k, totals).forEach((value, i) => this.outputs[i].write(piece, value));
        clear(totals);
      });
    });
  }
}
