import { deserialize, getHeapStatistics, serialize } from 'node:v8';
import { expect, test } from 'vitest';
import { RowProgram } from '../../src/formula/programs/row-program.js';
import { KernelBuilder } from '../../src/kernel/builder.js';
import { HostState } from '../../src/kernel/memory/handles.js';
import { Heap } from '../../src/kernel/memory/heap.js';
import { batchOf, bind, valuesOf } from '../formula/evaluate.js';

const texts = (values) => batchOf({ s: ['STRING', ...values] });

function programOf(formula) {
  const heap = new Heap();
  const [{ node, type }] = bind(formula, texts([]));
  const program = new RowProgram(heap, [node]);
  const run = (values, slots) => valuesOf(type, program.run(texts(values).columns, values.length, slots)[0]);
  return { heap, state: program.state, run };
}

const numbered = (prefix, length) => Array.from({ length }, (_, i) => `${prefix}${i}`);

test('text that no state refers to is freed, and text in state or in the formula is not', () => {
  const { heap, run } = programOf('move(s, 300) + "!"');
  run(numbered('kept', 300), new Int32Array(300).fill(1));
  for (let round = 0; round < 20; round++) run(numbered(`round${round}-`, 10_000));
  expect(heap.handles.values.length).toBeLessThan(100_000);
  expect(run(['a', 'b'], [1, 1])).toEqual(['kept0!', 'kept1!']);
  expect(run(['a'])).toEqual(['round19-9700!']);
});

test('memory goes back once most records are freed, and the rest keep their state', () => {
  const { heap, state, run } = programOf('move(s, 300) + string(cumnunique(s))');
  const keys = 200_000;
  run(
    numbered('first', keys),
    Int32Array.from({ length: keys }, (_, slot) => slot),
  );
  const peak = heap.bytes.length;
  state.compact(Int32Array.of(keys - 1), 1);
  expect(heap.bytes.length).toBeLessThan(peak / 20);
  expect(heap.handles.values.length).toBeLessThan(10);
  expect(run(Array(300).fill('later')).at(-1)).toBe(`first${keys - 1}2`);
});

test('a released record lets go of its TypeScript objects at once', () => {
  const { heap, state, run } = programOf('cumnunique(s)');
  run(['a', 'b', 'c'], [0, 1, 1]);
  state.release(0);
  expect(heap.handles.values.filter((value) => value instanceof HostState)).toEqual([{ state: new Set(['b', 'c']) }]);
  expect(run(['d', 'd'], [0, 1])).toEqual([1, 3]);
});

test('the text of records that were released one by one goes with the next compaction', () => {
  const { heap, state, run } = programOf('prev(s)');
  const slots = Int32Array.from({ length: 2000 }, (_, slot) => slot);
  run(numbered('text', slots.length), slots);
  for (const slot of slots) state.release(slot);
  state.compact(new Int32Array(0), 0);
  expect(heap.handles.values).toEqual([null]);
});

test('saved state is a copy, with its blocks, text and TypeScript objects', () => {
  const formula = 'move(s, 300) + string(cumnunique(s))';
  const original = programOf(formula);
  original.run(numbered('old', 300));
  const saved = original.state.save();
  const next = original.run(['x', 'y', 'z']);
  const restored = programOf(formula);
  restored.state.load(deserialize(serialize(saved)));
  expect(restored.run(['x', 'y', 'z'])).toEqual(next);
  expect(next).toEqual(['old0301', 'old1302', 'old2303']);
  expect(() => programOf('prev(s)').state.load(saved)).toThrow(expect.objectContaining({ code: 'INCOMPATIBLE_STATE' }));
});

test('a copied record shares nothing with its source', () => {
  const { state, run } = programOf('move(s, 300) + string(cumnunique(s))');
  run(numbered('old', 300));
  state.copyFrom(state, 0, 1);
  run(numbered('new', 300));
  expect(run(['x'], [1])).toEqual(['old0301']);
});

test('formulas with common parts keep their state once', () => {
  const sizeOf = (formulas) => {
    const heap = new Heap();
    const batch = batchOf({ x: ['DOUBLE', 1] });
    new RowProgram(
      heap,
      bind(formulas, batch).map(({ node }) => node),
    ).run(batch.columns, 1);
    return heap.byteLength;
  };
  expect(sizeOf(['mstd(x + 1, 20)', 'mvarp(x + 1, 20) * 2'])).toBe(sizeOf(['mstd(x + 1, 20)']));
  expect(sizeOf(['mstd(x + 1, 20)', 'mstd(x + 2, 20)'])).toBeGreaterThan(sizeOf(['mstd(x + 1, 20)']));
});

test('the builder refuses mixed types, and a number used after its block', () => {
  const k = new KernelBuilder(new Heap());
  let inner;
  k.if(k.count, () => (inner = k.count.add(1)));
  expect(() => inner.add(1)).toThrow('used after its block');
  expect(() => k.count.add(k.f64(1))).toThrow('expected i32, got f64');
});

test('growing the heap detaches no buffer, which would slow every typed array in the process', () => {
  const heap = new Heap();
  heap.allocate(8);
  const { bytes } = heap;
  heap.allocate(bytes.length);
  expect(heap.bytes.length).toBeGreaterThan(bytes.length);
  expect(bytes.length).toBeGreaterThan(0);
});

test('the collector counts what a heap weighs, so that it frees dropped ones unasked', () => {
  const heap = new Heap();
  const before = getHeapStatistics().external_memory;
  for (let i = 0; i < 8; i++) heap.allocate(2 ** 26);
  expect(getHeapStatistics().external_memory - before).toBeGreaterThan(heap.byteLength / 2);
});
