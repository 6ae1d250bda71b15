import { deserialize, serialize } from 'node:v8';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { columnOf, scalarsOf } from '../../../src/data/column.js';
import { SlotNumbers } from '../../../src/data/keys/slot-store.js';
import { RowStore } from '../../../src/engines/common/row-store.js';

const VALUES = {
  BOOL: [0, 1],
  SHORT: [-32768, 7],
  INT: [-(2 ** 31), 3],
  LONG: [-(2n ** 63n), 2n ** 63n - 1n],
  FLOAT: [0.5, -2],
  DOUBLE: [0.1, -1e300],
  SYMBOL: ['a', '__proto__'],
  BLOB: [new Uint8Array([1]), new Uint8Array(0)],
  'INT[]': [[], [1, null]],
};
const TYPES = Object.keys(VALUES);
const anyRow = fc.tuple(...TYPES.map((type) => fc.constantFrom(null, ...VALUES[type])));
const rowsOf = (columns) =>
  columns.map(scalarsOf).reduce((rows, values) => values.map((v, i) => [...(rows[i] ?? []), v]), []);
const range = (length) => Array.from({ length }, (_, i) => i);

function storeTexts(store, texts) {
  store.read([columnOf('SYMBOL', texts)]);
  return texts.map((_, row) => store.add(row));
}

test('gives back what was stored, freed rows too until it settles, also through save and load', () => {
  const change = fc.tuple(fc.constantFrom('add', 'add', 'set', 'free'), fc.nat(), anyRow);
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.array(change), fc.boolean())), (appends) => {
      let store = new RowStore(TYPES);
      const held = new Map();
      for (const [changes, reloads] of appends) {
        const freed = new Map();
        store.read(
          TYPES.map((type, i) =>
            columnOf(
              type,
              changes.map(([, , row]) => row[i]),
            ),
          ),
        );
        changes.forEach(([action, pick, values], row) => {
          const id = [...held.keys()][pick % held.size];
          if (action === 'add' || id === undefined) return held.set(store.add(row), values);
          if (action === 'set') return held.set(id, values) && store.set(id, row);
          store.free(id);
          freed.set(id, held.get(id));
          held.delete(id);
        });
        const wanted = [...held, ...freed, [-1, TYPES.map(() => null)]];
        const gathered = store.gather(wanted.map(([id]) => id));
        store.settle();
        expect(rowsOf(gathered)).toEqual(wanted.map(([, values]) => values));
        expect(store.size).toBe(held.size);
        if (!reloads) continue;
        const saved = deserialize(serialize(store.save()));
        store = new RowStore(TYPES);
        store.load(saved);
      }
    }),
    { numRuns: 50 },
  );
});

test('gathers text with one shared dictionary while there are few distinct texts', () => {
  const store = new RowStore(['SYMBOL']);
  const [first] = store.gather(storeTexts(store, ['a', 'b', 'a']));
  const [second] = store.gather(storeTexts(store, ['c', 'a']));
  expect(second.dictionary).toBe(first.dictionary);
  expect(second.dictionary).toEqual({ values: ['a', 'b', 'c'], isShared: true });
});

test('holds any number of distinct texts, and shrinks with its attached stores once most rows are freed', () => {
  const store = new RowStore(['SYMBOL']);
  const numbers = store.attach(new SlotNumbers(Int32Array));
  const texts = range(50_000).map((i) => `text ${i}`);
  const ids = storeTexts(store, texts);
  for (const id of ids) numbers.values[id] = -id;
  expect(scalarsOf(store.gather(ids)[0]).join()).toBe(texts.join());
  expect(store.settle()).toBeUndefined();
  expect(store.byteLength).toBeGreaterThan(2_000_000);

  for (const id of ids) if (id !== 7 && id !== 49_999) store.free(id);
  expect(store.settle(1_000_000)).toBeUndefined();
  const moved = store.settle();
  expect([moved[7], moved[8], moved[49_999]]).toEqual([0, -1, 1]);
  expect(store.gather([1, 0])[0].dictionary.values).toEqual(['text 7', 'text 49999']);
  expect([...numbers.values.subarray(0, 2)]).toEqual([-7, -49_999]);
  expect(store.byteLength).toBeLessThan(1000);
});

test('a saved state is not changed by later writes', () => {
  const store = new RowStore(['SYMBOL']);
  storeTexts(store, ['a']);
  store.settle();
  const saved = store.save();
  const before = structuredClone(saved);
  store.read([columnOf('SYMBOL', ['b'])]);
  store.set(0, 0);
  store.settle();
  expect(saved).toEqual(before);
});
