import { describe, expect, it } from 'vitest';
import { KernelBuilder } from '../../src/kernel/builder.js';
import { Kernel } from '../../src/kernel/kernel.js';
import { Heap } from '../../src/kernel/memory/heap.js';

describe('a routine', () => {
  it('is called from the loop, from another routine and from TypeScript', () => {
    const k = new KernelBuilder(new Heap());
    const seen = [];
    const total = k.memory('i64', k.frame, k.reserve(8));
    const scale = k.routine(['i64', 'f64'], (count, factor) => count.toF64().mul(factor));
    const add = k.routine(['i32'], (item) => {
      k.perform((scaled) => void seen.push(scaled), [scale.call(total.increase(item.toI64()), 0.5)]);
    });
    k.for(0, k.count, (item) => add.perform(item));
    const kernel = new Kernel(k);

    const frame = kernel.open();
    kernel.run(frame, 4);
    kernel.entries()[add.index](frame, 10);
    expect(seen).toEqual([0, 0.5, 1.5, 3, 8]);
    expect(kernel.entries()[scale.index](frame, 3n, 1.5)).toBe(4.5);
  });
});
