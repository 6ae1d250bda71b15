import fc from 'fast-check';
import { Batch } from 'orcastream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { POOL_LIMITS } from '../../src/data/symbol-pool.js';
import { momentSinceEpoch, truncateMillis, truncateMoment } from '../../src/data/temporal/moment.js';
import { parseMoment } from '../../src/data/temporal/text.js';
import { isTemporal, SCALAR_TYPES } from '../../src/data/types.js';
import { open, orcaError } from '../support/runtime.js';

const EDGES = [7, 15, 31, 32, 53, 63].flatMap((bits) => [2 ** bits - 1, 2 ** bits, -(2 ** bits), -(2 ** bits) - 1]);
const values = fc.oneof(
  fc.constantFrom(null, undefined, '', 'a', '12', true, 0, -0, 1, 1439, 1440, 86_400_000, 3.4e38, 3.5e38, ...EDGES),
  fc.double(),
  fc.integer(),
  fc.maxSafeInteger(),
  fc.bigInt(-(2n ** 64n), 2n ** 64n),
  fc.date(),
);

function outcomeOf(make) {
  try {
    return make().toRows();
  } catch (error) {
    return error.message;
  }
}

describe('row objects', () => {
  test.each(SCALAR_TYPES)('a %s cell is read or refused as it is in a column', (type) => {
    fc.assert(
      fc.property(values, (a) => {
        const expected = outcomeOf(() => Batch.fromColumns({ a: type }, { a: [null, a] }));
        expect(outcomeOf(() => Batch.fromRows({ a: type }, [{}, { a }]))).toEqual(expected);
      }),
      { numRuns: 200 },
    );
  });

  test('a Date is cut to each unit as its moment is', () => {
    fc.assert(
      fc.property(
        fc.date({ noInvalidDate: true }),
        fc.constantFrom(...SCALAR_TYPES.filter(isTemporal)),
        (date, type) => {
          const expected = truncateMoment(momentSinceEpoch(BigInt(+date), 1e6), type);
          expect(BigInt(truncateMillis(+date, type))).toBe(expected);
        },
      ),
      { numRuns: 500 },
    );
  });

  test('a TIMESTAMP is shown as a Date shows itself', () => {
    fc.assert(
      fc.property(fc.date({ noInvalidDate: true }), (a) => {
        expect(Batch.fromRows({ a: 'TIMESTAMP' }, [{ a }]).toJSON()).toEqual([{ a: a.toISOString().slice(0, -1) }]);
      }),
    );
  });

  test('the usual form of a timestamp is read as the same time with an offset is', () => {
    const digits = (most, length) => fc.nat(most).map((value) => String(value).padStart(length, '0'));
    const fraction = fc.stringMatching(/^(\.\d{1,10})?$/);
    const parts = fc.tuple(digits(9999, 4), digits(13, 2), digits(32, 2), digits(24, 2), digits(60, 2), fraction);
    fc.assert(
      fc.property(parts, fc.constantFrom('', 'Z'), ([year, month, day, hour, minute, rest], zone) => {
        const text = `${year}-${month}-${day}T${hour}:${minute}:${minute}${rest}`;
        expect(parseMoment(text + zone)).toEqual(parseMoment(`${text}+00:00`));
      }),
      { numRuns: 500 },
    );
  });

  test("trying to transfer one small batch's memory takes no rows from another", () => {
    const [first, second, third] = [1, 2, 3].map((a) => Batch.fromRows({ a: 'INT' }, [{ a }]));
    // Node 20 copies such a buffer, and later releases refuse.
    outcomeOf(() => structuredClone(0, { transfer: [second.column('a').buffer] }));
    expect([first.toRows(), third.toRows()]).toEqual([[{ a: 1 }], [{ a: 3 }]]);
  });

  test('keys may come in any order and letter case, and differ from row to row', () => {
    const row = fc
      .shuffledSubarray(['a', 'b', 'c'])
      .chain((names) =>
        fc.tuple(...names.map((name) => fc.tuple(fc.constantFrom(name, name.toUpperCase()), fc.integer()))),
      );
    fc.assert(
      fc.property(fc.array(row), (rows) => {
        const batch = Batch.fromRows({ a: 'INT', b: 'DOUBLE', c: 'LONG' }, rows.map(Object.fromEntries));
        const lowered = rows.map((cells) =>
          Object.fromEntries(cells.map(([key, value]) => [key.toLowerCase(), value])),
        );
        expect(batch.toJSON()).toEqual(lowered.map((cells) => ({ a: null, b: null, c: null, ...cells })));
      }),
    );
  });

  test.each([[{ a: 1, A: 2 }], [{ A: 1, a: 2 }], [{ a: 1, b: 2, A: 3 }]])('%j gives a column twice', (row) => {
    expect(() => Batch.fromRows({ a: 'INT', b: 'INT' }, [row])).toThrow(/row 0, column "a": given twice/);
  });

  test("a row's getter may append to the same table", async () => {
    const table = await (await open()).orca.createOrcaStreamTable('t', { sym: 'SYMBOL', n: 'INT' });
    const outer = {
      sym: 'outer',
      get n() {
        void table.append([{ sym: 'inner', n: 1 }]);
        return 2;
      },
    };
    await table.append([outer]);
    expect((await table.read()).toRows()).toEqual([
      { sym: 'inner', n: 1 },
      { sym: 'outer', n: 2 },
    ]);
  });
});

describe('many rows out', () => {
  const names = ['__proto__', '"]; throw 1; //', '2020', 'constructor', '${x}`'];
  const rows = Array.from({ length: 2500 }, (_, n) =>
    Object.fromEntries(names.map((name) => [name, n % 9 ? n : null])),
  );
  const roundTrip = (order) =>
    Batch.fromRows(
      order.map((name) => [name, 'INT']),
      rows,
    ).toRows();

  test('keep any column name as a key', () => {
    expect(JSON.stringify(roundTrip(names))).toBe(JSON.stringify(rows));
  });

  test('need no code made from text', () => {
    const forbidden = vi.spyOn(globalThis, 'Function').mockImplementation(function () {
      throw new EvalError('forbidden');
    });
    onTestFinished(() => forbidden.mockRestore());
    const order = [...names.slice(0, 2), ...names.slice(3), '2020'];
    expect(JSON.stringify(roundTrip(order))).toBe(JSON.stringify(rows));
    expect(forbidden).toHaveBeenCalledOnce();
  });
});

describe("a table's symbols", () => {
  async function symbolTable() {
    const table = await (await open()).orca.createOrcaStreamTable('t', { sym: 'SYMBOL' });
    const subscription = table.subscribe();
    return async (texts) => {
      await table.append(texts.map((sym) => ({ sym })));
      const { dictionary, codes } = (await subscription.poll(0)).column('sym');
      expect(Array.from(codes, (code) => dictionary[code] ?? null)).toEqual(texts);
      return dictionary;
    };
  }

  test('share one dictionary, also after an append that is refused', async () => {
    const append = await symbolTable();
    const dictionary = await append(['a', null, 'b', 'a']);
    await expect(append(['c', 5])).rejects.toEqual(orcaError('INVALID_VALUE', /row 1/));
    expect(await append(['d', 'b'])).toBe(dictionary);
  });

  test('that never repeat are let go, and sharing comes back later', async () => {
    const append = await symbolTable();
    await append(['x'.repeat(POOL_LIMITS.bytes + 1)]);
    expect(await append(['a'])).toEqual(['a']);
    expect(await append(new Array(20).fill('b'))).toEqual(['b']);
    expect(await append(['c'])).toBe(await append(['d']));
  });

  test('are not all held by a table that gets few of the rows', async () => {
    const { orca, runtime } = await open();
    const graph = orca.createStreamGraph('g');
    const source = graph.source('t', { sym: 'SYMBOL', n: 'INT' });
    const few = source.reactiveStateEngine({ metrics: ['sym', 'n'], filter: 'n < 0' }).sink('few');
    await graph.submit();
    const kept = Array.from({ length: 101 }, (_, i) => ({ sym: i % 9 ? `kept${i}` : null, n: -1 - i }));
    for (const row of kept.slice(0, -1)) await source.append([row]);
    await source.append(Array.from({ length: POOL_LIMITS.entries }, (_, n) => ({ sym: `s${n}`, n })));
    await source.append(kept.slice(-1));
    await runtime.idle();

    const subscription = few.subscribe({ offset: 0 });
    for (const row of kept) {
      const batch = await subscription.poll(0);
      expect(batch.toRows()).toEqual([row]);
      expect(batch.column('sym').dictionary.length).toBeLessThan(kept.length);
    }
  });
});
