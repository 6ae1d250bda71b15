import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KernelBuilder } from '../../src/kernel/builder.js';
import { Kernel } from '../../src/kernel/kernel.js';
import { NumberLane } from '../../src/kernel/lanes.js';
import { Heap } from '../../src/kernel/memory/heap.js';
import { PAIRED_OPERATIONS } from '../../src/kernel/wasm/paired-opcodes.js';

const ARRAYS = {
  i8: Int8Array,
  i16: Int16Array,
  i32: Int32Array,
  i64: BigInt64Array,
  f32: Float32Array,
  f64: Float64Array,
};
const few = (...values) => fc.constantFrom(...values);
const NUMBERS = {
  i8: fc.integer({ min: -128, max: 127 }),
  i16: fc.integer({ min: -32_768, max: 32_767 }),
  i32: fc.oneof(fc.integer(), few(0, 1, -1)),
  i64: fc.oneof(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }), few(0n, 1n, -1n, 2n ** 32n)),
  f32: fc.float(),
  f64: fc.oneof(fc.double(), fc.double({ min: -3e9, max: 3e9 }), few(0, -0, 1, 2.5, -2.5, NaN, Infinity)),
};

/** A kernel that maps lanes of these kinds to one lane, as a function of the lanes' values. */
function compile(loop, inputs, output, compute) {
  const k = new KernelBuilder(new Heap());
  const lanes = [...inputs, output].map((access) => new NumberLane(k, access));
  const body = (item) =>
    lanes
      .at(-1)
      .at(item)
      .set(compute(...inputs.map((_, i) => lanes[i].at(item).get())));
  if (loop === 'single') k.for(0, k.count, body);
  else k.forEachItem(body);
  const kernel = new Kernel(k);
  const run = (rows) => {
    const frame = kernel.open();
    const view = (access, lane) => new ARRAYS[access](k.heap.bytes.buffer, frame + lane.offset, rows.length);
    inputs.forEach((access, i) => view(access, lanes[i]).set(rows.map((row) => row[i])));
    kernel.run(frame, rows.length);
    return [...view(output, lanes.at(-1))];
  };
  return { run, isPaired: k.finish().procedures.some((procedure) => 'steps' in procedure) };
}

function expectSame(inputs, output, compute) {
  const [single, paired] = ['single', 'items'].map((loop) => compile(loop, inputs, output, compute));
  const rows = fc.array(fc.tuple(...inputs.map((access) => NUMBERS[access])), { minLength: 1, maxLength: 9 });
  fc.assert(
    fc.property(rows, (given) => void expect(paired.run(given)).toEqual(single.run(given))),
    { numRuns: 25 },
  );
  return paired.isPaired;
}

const COMPARISONS = ['eq', 'ne', 'lt', 'le', 'gt', 'ge'];
const BINARY = [...COMPARISONS, 'add', 'sub', 'mul', 'div', 'and', 'or', 'xor'];
const CASES = Object.entries(PAIRED_OPERATIONS).flatMap(([name, types]) =>
  Object.keys(types).map((type) => [name, type]),
);

function resultOf(operation, type) {
  if (operation === 'reinterpret') return type === 'f64' ? 'i64' : 'f64';
  if (operation.startsWith('to')) return operation.slice(2).toLowerCase();
  return COMPARISONS.includes(operation) ? 'i32' : type;
}

test.each(CASES)('%s on %s gives the same for two items at once', (operation, type) => {
  const inputs = operation === 'select' ? [type, type, 'i32'] : BINARY.includes(operation) ? [type, type] : [type];
  const result = resultOf(operation, type);
  const apply = (...args) => args[0].k.compute(operation, result, args);
  expect(expectSame(inputs, result, apply)).toBe(true);
  // An i32 must also be in the form that serves as a condition for 64 bits.
  if (result === 'i32') expectSame(inputs, 'i64', (...args) => apply(...args).select(args[0].k.i64(-5), 2n ** 40n));
});

test.each(['i8', 'i16', 'f32'])('%s is widened and narrowed alike', (access) => {
  const wide = access === 'f32' ? 'f64' : 'i32';
  expect(expectSame([access], wide, (x) => x.add(1))).toBe(true);
  expect(expectSame([wide], access, (x) => x.add(1))).toBe(true);
  expectSame([access], 'f64', (x) => x.lt(0).select(x.toF64(), 7));
});

test('what has a branch, a call or no instruction for two stays in the single loop', () => {
  const branching = (x) => {
    const result = x.k.variable(x);
    x.k.if(x.lt(0), () => result.set(0));
    return result.get();
  };
  expect(expectSame(['i32'], 'i32', branching)).toBe(false);
  expect(expectSame(['f64'], 'f64', (x) => x.k.call('f64', Math.sin, [x]).add(x))).toBe(false);
  expect(expectSame(['i64'], 'f64', (x) => x.toF64())).toBe(false);
});
