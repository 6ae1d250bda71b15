import fc from 'fast-check';
import { Batch } from 'orcastream';
import { expect, test } from 'vitest';
import { partitionOfKey } from '../../src/brokers/kafka/partitioner.js';
import { concatRows } from '../../src/cluster/task/merge.js';
import { decodeMessage, encodeMessages } from '../../src/cluster/task/message.js';
import { Router } from '../../src/cluster/task/router.js';
import { oneStep } from '../../src/cluster/task/rows.js';
import { Symbols } from '../../src/cluster/task/symbols.js';
import { orcaError } from '../support/runtime.js';

const text = fc.string({ unit: fc.constantFrom('a', 'é', '語', '😀', '\ud83d') });
const CELLS = {
  BOOL: fc.boolean(),
  SHORT: fc.integer({ min: -999, max: 999 }),
  LONG: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  DOUBLE: fc.double({ noNaN: true, noDefaultInfinity: true }),
  STRING: text,
  SYMBOL: text,
  BLOB: fc.uint8Array(),
  'INT[]': fc.array(fc.option(fc.integer())),
  'STRING[]': fc.array(fc.option(text)),
  'BLOB[]': fc.array(fc.uint8Array()),
};
const SCHEMA = Object.keys(CELLS).map((type, i) => [`c${i}`, type]);
const row = fc.record(Object.fromEntries(SCHEMA.map(([name, type]) => [name, fc.option(CELLS[type])])));
const word = fc.oneof(
  fc.nat(300),
  fc.nat(2 ** 31 - 1).map((n) => 2 * n),
  fc.maxSafeInteger(),
);
const plain = ({ batch, steps, ends, path }) => [batch.toRows(), [...steps, ends, ...path].map((words) => [...words])];

test('rows of every type come back with their order, however the message is cut', () => {
  const step = fc.tuple(fc.array(fc.tuple(row, word), { minLength: 1 }), word);
  fc.assert(
    fc.property(fc.array(step, { minLength: 1, maxLength: 4 }), fc.constantFrom(3000, 1e6), (steps, limit) => {
      const parts = steps.map(([cells, time], stamp) =>
        oneStep(
          Batch.fromRows(
            SCHEMA,
            cells.map(([cell]) => cell),
          ),
          [time, 0, stamp, 0, 0],
          [Float64Array.from(cells, ([, place]) => place)],
        ),
      );
      const [rows, symbols] = [concatRows(parts), new Symbols()];
      const pieces = encodeMessages({ sender: 7, rows, mark: [5, 6, 7], end: [5, 6, 7, 8, 0] }, limit);
      expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThanOrEqual(limit);
      const unaligned = (bytes) => Buffer.concat([Buffer.of(0), bytes]).subarray(1);
      const messages = pieces.map((bytes) => decodeMessage(unaligned(bytes), rows.batch.fields, symbols));
      expect(plain(concatRows(messages.map((message) => message.rows)))).toEqual(plain(rows));
      expect(messages.filter(({ mark, end }) => mark || end)).toEqual([messages.at(-1)]);
      expect(messages.at(-1)).toMatchObject({ sender: 7, mark: [5, 6, 7], end: [5, 6, 7, 8, 0] });
    }),
    { numRuns: 40 },
  );
});

test('a message that cannot be written or read says why', () => {
  const batch = Batch.fromRows({ s: 'STRING' }, [{ s: 'x'.repeat(2000) }]);
  const message = { sender: 0, rows: oneStep(batch, [0, 0, 0, 0, 0]) };
  expect(() => encodeMessages(message, 1000)).toThrow(orcaError('LIMIT_EXCEEDED', /Raise maxMessageBytes/));
  const [bytes] = encodeMessages(message);
  expect(() => decodeMessage(bytes.subarray(0, 500), batch.fields)).toThrow(/cut short/);
  expect(() => decodeMessage(bytes, [{ name: 's', type: 'INT' }])).toThrow(orcaError('INVALID_SCHEMA'));
  expect(() => decodeMessage(bytes.with(4, 2), batch.fields)).toThrow(orcaError('INCOMPATIBLE_STATE', /format 2/));
});

function partitionsOf(types, rows, partitions = 1000) {
  const schema = types.map((type, i) => [`c${i}`, type]);
  const batch = Batch.fromRows(
    schema,
    rows.map((cells) => Object.fromEntries(cells.map((cell, i) => [`c${i}`, cell]))),
  );
  return [...new Router({ partitions, routing: { by: 'key', columns: [...types.keys()] } }).partitionsOf(batch)];
}

test.each([
  [['SYMBOL'], ['abc'], '616263'],
  [['STRING'], ['aé'], '61c3a9'],
  [['SHORT'], [-2], 'fffffffffffffffe'],
  [['INT'], [-2], 'fffffffffffffffe'],
  [['LONG'], [2n ** 32n + 1n], '0000000100000001'],
  [['DATE'], ['1970-01-03'], '0000000000000002'],
  [['FLOAT'], [1.5], '3ff8000000000000'],
  [['DOUBLE'], [-0], '0000000000000000'],
  [['STRING', 'INT', 'SYMBOL'], ['ab', 1, null], '000000026162' + '000000080000000000000001' + 'ffffffff'],
  [['STRING', 'STRING'], ['a', 'b'.repeat(300)], '0000000161' + '0000012c' + '62'.repeat(300)],
])('a key of %j, %s, goes where its bytes do', (types, cells, hex) => {
  const expected = partitionOfKey(Buffer.from(hex, 'hex'), 1000);
  expect(partitionsOf(types, [cells, cells])).toEqual([expected, expected]);
});

test('an integer goes to one partition whatever its width, and null to the first', () => {
  const keys = [0, 4096, null, 0, 8192, -4096, 4096].map((key) => [key]);
  expect(partitionsOf(['INT'], keys)).toEqual(partitionsOf(['LONG'], keys));
  expect([partitionsOf(['INT'], keys)[2], ...partitionsOf(['SYMBOL'], [[null]])]).toEqual([0, 0]);
});
