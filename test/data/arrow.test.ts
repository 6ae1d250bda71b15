import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { Batch } from 'orcastream';
import { describe, expect, it } from 'vitest';
import { columnFromArrow } from '../../src/data/arrow/from-arrow.js';
import { TextPool } from '../../src/data/arrow/read-text.js';
import { POOL_LIMITS } from '../../src/data/symbol-pool.js';
import { scalarsOf } from '../../src/data/column.js';
import { everyType } from '../files/support.js';

const throughIpc = (table, format = 'stream') => arrow.tableFromIPC(arrow.tableToIPC(table, format));
const tableOf = (type, data) => new arrow.Table({ x: arrow.makeVector(arrow.makeData({ type, data })) });
const read = (table, type) =>
  Batch.fromArrow(table, { x: type })
    .toJSON()
    .map(({ x }) => x);
const symbols = (values) => arrow.vectorFromArray(values, new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8(), 0));

describe('Arrow', () => {
  it.each(['stream', 'file'])('carries every type, with nulls and all 64 bits, through an IPC %s', (format) => {
    const batch = everyType();
    const back = Batch.fromArrow(throughIpc(batch.toArrow(), format));
    expect([back.schema, back.toJSON()]).toEqual([batch.schema, batch.toJSON()]);
    const empty = Batch.fromArrow(throughIpc(Batch.fromRows(batch.schema, []).toArrow(), format));
    expect([empty.schema, empty.length]).toEqual([batch.schema, 0]);
  });

  it('keeps the least integer apart from null', () => {
    const batch = Batch.fromColumns({ i: 'INT', l: 'LONG' }, { i: [-(2 ** 31), null], l: [-(2n ** 63n), null] });
    expect(Batch.fromArrow(throughIpc(batch.toArrow())).toRows()).toEqual(batch.toRows());
  });

  it('reads a table of several chunks, sliced anywhere, as its rows', () => {
    const batch = everyType();
    const rows = Array(4).fill(batch.toJSON()).flat();
    const table = throughIpc(Batch.fromRows(batch.schema, Array(3).fill(batch.toRows()).flat()).toArrow()).concat(
      batch.toArrow(),
    );
    for (const [start, end] of [
      [3, 12],
      [1, 11],
      [8, 10],
      [9, 9],
    ]) {
      expect(Batch.fromArrow(table.slice(start, end), batch.schema).toJSON()).toEqual(rows.slice(start, end));
    }
  });

  it('follows a dictionary that is replaced between batches', () => {
    const parts = [symbols(['A', 'B', null]), symbols(['B', 'A', 'C'])].map((x) => new arrow.Table({ x }));
    expect(read(throughIpc(parts[0].concat(parts[1])), 'SYMBOL')).toEqual(['A', 'B', null, 'B', 'A', 'C']);
  });

  it('follows a dictionary that grows by deltas', () => {
    const builder = arrow.makeBuilder({ type: new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32()) });
    const chunks = [
      ['A', 'B'],
      ['C', 'A'],
    ].map((values) => values.reduce((to, value) => to.append(value), builder).flush());
    expect(read(throughIpc(new arrow.Table({ x: new arrow.Vector(chunks) })), 'SYMBOL')).toEqual(['A', 'B', 'C', 'A']);
  });

  it('refuses text that is not UTF-8', () => {
    const data = arrow.makeData({
      type: new arrow.Utf8(),
      valueOffsets: Int32Array.of(0, 1, 2),
      data: Uint8Array.of(65, 255),
    });
    expect(() => read(new arrow.Table({ x: arrow.makeVector(data) }), 'STRING')).toThrow(/row 1, column "x": .*0xff/);
  });
});

describe('converting a whole column', () => {
  const edges = [0n, 2n ** 31n, 2n ** 53n, 2n ** 63n / 1000n, 2n ** 62n].flatMap((edge) => [edge, -edge]);
  const counts = fc
    .tuple(fc.constantFrom(...edges), fc.bigInt(-2n, 2n), fc.boolean())
    .map(([edge, step, isRound]) => (isRound ? (edge / 1000n + step) * 1000n : edge + step));
  const fits = (bits) => (count) => (BigInt.asIntN(bits, count) === count ? count : undefined);

  it.each([
    ['INT', new arrow.Int64(), fits(32)],
    ['DOUBLE', new arrow.Int64(), (count) => (Number.isSafeInteger(Number(count)) ? count : undefined)],
    ['TIMESTAMP', new arrow.TimestampMicrosecond(), (count) => (count % 1000n ? undefined : count / 1000n)],
    ['DATETIME', new arrow.TimestampMillisecond(), (count) => (count % 1000n ? undefined : fits(32)(count / 1000n))],
    ['NANOTIMESTAMP', new arrow.TimestampMicrosecond(), (count) => fits(64)(count * 1000n)],
  ])('to %s is exact, or names the first row that is not', (type, arrowType, exact) => {
    const check = (values) => {
      const convert = () => Batch.fromArrow(tableOf(arrowType, BigInt64Array.from(values)), { x: type });
      const wrong = values.map(exact).indexOf(undefined);
      if (wrong >= 0) expect(convert).toThrow(`row ${wrong}, column "x": expected ${type}`);
      else expect(Array.from(convert().column('x'), BigInt)).toEqual(values.map(exact));
    };
    fc.assert(fc.property(fc.array(counts, { minLength: 1, maxLength: 2 }), check), { numRuns: 300 });
  });

  it('ignores what lies under a null', () => {
    const data = {
      type: new arrow.Int64(),
      data: BigInt64Array.of(2n ** 60n, 5n),
      nullBitmap: Uint8Array.of(2),
      nullCount: 1,
    };
    const table = new arrow.Table({ x: arrow.makeVector(arrow.makeData(data)) });
    expect([read(table, 'INT'), read(table, 'DOUBLE')]).toEqual([
      [null, 5],
      [null, 5],
    ]);
  });
});

describe('a text pool', () => {
  const pooled = (pool, texts) =>
    columnFromArrow(arrow.vectorFromArray(texts, new arrow.Utf8()), { name: 'x', type: 'SYMBOL' }, 0, pool);

  it('gives all chunks one dictionary, with each text once', () => {
    const pool = new TextPool();
    const texts = Array.from({ length: 3000 }, (_, i) => `é${i}`);
    const [first, second] = [pooled(pool, [...texts, '', null]), pooled(pool, texts.toReversed())];
    expect([scalarsOf(first), scalarsOf(second)]).toEqual([[...texts, null, null], texts.toReversed()]);
    expect(second.dictionary).toBe(first.dictionary);
    expect(first.dictionary).toEqual({ values: texts, isShared: true });
  });

  it('starts a new dictionary when it is full, and leaves the old one whole', () => {
    const pool = new TextPool();
    const long = 'x'.repeat(POOL_LIMITS.bytes);
    const [first, second] = [pooled(pool, ['a', long]), pooled(pool, ['b', 'a'])];
    expect([scalarsOf(first)[0], scalarsOf(second), second.dictionary.values]).toEqual(['a', ['b', 'a'], ['b', 'a']]);
  });
});
