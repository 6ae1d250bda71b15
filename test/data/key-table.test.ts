import fc from 'fast-check';
import { Batch } from 'orcastream';
import { expect, test } from 'vitest';
import { columnOf } from '../../src/data/column.js';
import { KeyTable } from '../../src/data/keys/key-table.js';
import { SlotNumbers } from '../../src/data/keys/slot-store.js';

const VALUES = {
  SYMBOL: [null, 'a', 'ab', 'bc', 'c', '__proto__'],
  INT: [null, 0, -1, 7, -2147483648],
  LONG: [null, 0, '9007199254740992', '9007199254740993', 2 ** 32],
  DOUBLE: [null, 0, 0.5, -0.5],
};

test.each([[['SYMBOL']], [['SYMBOL', 'SYMBOL']], [['INT']], [['LONG']], [['INT', 'DOUBLE', 'SYMBOL']]])(
  'keys of %j behave as a Map does, through forgetting, compaction and reloading',
  (types) => {
    const fields = types.map((type, i) => ({ name: `k${i}`, type }));
    const create = () => {
      const keys = new KeyTable(types);
      return { keys, counts: keys.attach(new SlotNumbers(Int32Array)) };
    };
    const key = fc.tuple(...types.map((type) => fc.constantFrom(...VALUES[type])));
    const step = fc.record({ key, action: fc.constantFrom('count', 'count', 'forget', 'compact', 'reload') });
    const property = fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
      const model = new Map();
      let { keys, counts } = create();
      for (const { key, action } of steps) {
        const schema = fields.map(({ name, type }) => [name, type]);
        const { columns } = Batch.fromColumns(schema, Object.fromEntries(key.map((value, i) => [`k${i}`, [value]])));
        const name = JSON.stringify(key);
        const found = keys.cursor(columns).find(0);
        expect(found >= 0).toBe(model.has(name));
        expect([...keys.find(columns, 1)]).toEqual([found]);
        if (action === 'count') {
          const [slot] = keys.assign(columns, 1);
          counts.values[slot]++;
          model.set(name, (model.get(name) ?? 0) + 1);
        } else if (action === 'forget' && model.delete(name)) keys.forget(found);
        else if (action === 'compact') keys.compact();
        else if (action === 'reload') {
          const saved = keys.save();
          ({ keys, counts } = create());
          keys.load(saved);
        }
      }
      const slots = [...Array(keys.slotCount).keys()].filter((slot) => keys.isLive(slot));
      const names = new Batch(fields, keys.columns(slots)).toJSON().map((row) => JSON.stringify(Object.values(row)));
      expect(names.map((name, i) => [name, counts.values[slots[i]]])).toEqual([...model]);
      expect(keys.size).toBe(model.size);
    });
    fc.assert(property, { numRuns: 60 });
  },
);

test('keys are values, whatever codes a dictionary gives them', () => {
  const keys = new KeyTable(['SYMBOL']);
  const slotsOf = (dictionary, ...codes) => {
    const { columns } = Batch.fromColumns({ s: 'SYMBOL' }, { s: { dictionary, codes: Int32Array.from(codes) } });
    return [...keys.assign(columns, codes.length)];
  };
  expect(slotsOf(['A', 'B'], 0, 1, -1)).toEqual([0, 1, 2]);
  expect(slotsOf(['B', '', 'A', 'B'], 0, 1, 2, 3)).toEqual([1, 2, 0, 1]);
});

test('a key that was missed is found once it has been added from another dictionary', () => {
  const keys = new KeyTable(['SYMBOL']);
  const columnsOf = () =>
    Batch.fromColumns({ s: 'SYMBOL' }, { s: { dictionary: ['A'], codes: Int32Array.of(0) } }).columns;
  const cursor = keys.cursor(columnsOf());
  expect([cursor.find(0), cursor.find(0)]).toEqual([-1, -1]);
  keys.assign(columnsOf(), 1);
  expect(cursor.find(0)).toBe(0);
});

test('compaction frees the text of forgotten keys', () => {
  const keys = new KeyTable(['STRING']);
  const empty = keys.byteLength;
  const { columns } = Batch.fromColumns({ s: 'STRING' }, { s: Array.from({ length: 20_000 }, (_, i) => `key${i}`) });
  keys.assign(columns, 20_000).forEach((slot) => slot !== 19_999 && keys.forget(slot));
  expect(keys.compact()[19_999]).toBe(0);
  expect(keys.byteLength).toBeLessThan(2 * empty);
  expect(keys.cursor(columns).find(19_999)).toBe(0);
});

test('very many texts keep their slots, whether or not their dictionary is shared', () => {
  const texts = Array.from({ length: 70_000 }, (_, i) => `key ${i}`);
  const table = new KeyTable(['STRING']);
  table.assign([columnOf('STRING', texts)], texts.length);
  const asked = ['key 69999', null, 'new', 'key 0', 'new'];
  const shared = { ...columnOf('STRING', asked), dictionary: { values: asked, isShared: true } };
  expect([...table.find([shared], 5)]).toEqual([69_999, -1, -1, 0, -1]);
  expect([...table.assign([shared], 5)]).toEqual([69_999, 70_000, 70_001, 0, 70_001]);
  expect([...table.find([columnOf('STRING', asked)], 5)]).toEqual([69_999, 70_000, 70_001, 0, 70_001]);
});
