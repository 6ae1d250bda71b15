import { ColumnInputs } from '../../src/formula/programs/column-inputs.js';
import { WindowProgram } from '../../src/formula/programs/window-program.js';
import { KernelBuilder } from '../../src/kernel/builder.js';
import { Kernel } from '../../src/kernel/kernel.js';
import { OutputLane } from '../../src/kernel/lanes.js';
import { Heap } from '../../src/kernel/memory/heap.js';
import { Records } from '../../src/kernel/memory/records.js';
import { clear, inMemory, struct } from '../../src/kernel/shape.js';

/** Gives a function from batches to metric columns of one row. Each batch is added up apart, and then merged. */
export function slicedWindow(nodes) {
  const heap = new Heap();
  const k = new KernelBuilder(heap);
  const program = new WindowProgram(nodes);
  const shape = struct({ slice: program.shape, window: program.shape });
  const [records, inputs] = [new Records(heap, shape), new ColumnInputs(k)];
  const outputs = nodes.map(({ type }) => new OutputLane(k, type));
  const take = k.routine(['i32', 'i32'], (record, count) => {
    const { slice, window } = inMemory(shape, record);
    k.for(0, count, (row) => program.add(k, slice, (column) => inputs.read(column, row)));
    program.merge(k, window, slice);
    clear(slice);
  });
  const emit = k.routine(['i32'], (record) => {
    const { window } = inMemory(shape, record);
    program.results(k, window).forEach((value, i) => outputs[i].write(k.i32(0), value));
    clear(window);
  });
  const kernel = new Kernel(k);

  return (slices) => {
    const frame = kernel.open();
    const record = records.addressOf(0);
    for (const { columns, length } of slices) {
      inputs.fill(frame, columns, 0, length);
      kernel.entries()[take.index](frame, record, length);
    }
    kernel.entries()[emit.index](frame, record);
    return outputs.map((lane) => lane.column(frame, 1));
  };
}
