import { Batch } from 'orcastream';
import { describe, expect, test } from 'vitest';

const one = (type, value) => Batch.fromRows({ x: type }, [{ x: value }]);

describe('values', () => {
  test.each([
    ['BOOL', true, true, true],
    ['CHAR', 'a', 97, 97],
    ['INT', -2147483648, -2147483648, -2147483648],
    ['LONG', 5, 5n, 5],
    ['LONG', '9007199254740993', 9007199254740993n, '9007199254740993'],
    ['LONG', -(2n ** 63n), -(2n ** 63n), '-9223372036854775808'],
    ['FLOAT', 0.5, 0.5, 0.5],
    ['DOUBLE', NaN, null, null],
    ['DOUBLE', Infinity, null, null],
    ['STRING', '', null, null],
    ['SYMBOL', undefined, null, null],
    ['BLOB', Uint8Array.of(1, 2), Uint8Array.of(1, 2), 'AQI='],
    ['DATE', '2018.10.12', new Date('2018-10-12'), '2018-10-12'],
    ['DATE', new Date('1969-12-31T23:00Z'), new Date('1969-12-31'), '1969-12-31'],
    ['MONTH', '2018.10M', '2018-10', '2018-10'],
    ['MONTH', 24225, '2018-10', '2018-10'],
    ['MINUTE', '10:01m', '10:01', '10:01'],
    ['SECOND', new Date('2018-10-12T10:01:02Z'), '10:01:02', '10:01:02'],
    ['TIME', '10:01:00.5', '10:01:00.500', '10:01:00.500'],
    ['NANOTIME', 1, '00:00:00.000000001', '00:00:00.000000001'],
    ['DATETIME', '2018.10.12 10:01:00', new Date('2018-10-12T10:01Z'), '2018-10-12T10:01:00'],
    ['TIMESTAMP', '2018-10-12T01:00:00.001+08:00', new Date('2018-10-11T17:00:00.001Z'), '2018-10-11T17:00:00.001'],
    ['TIMESTAMP', -1, new Date(-1), '1969-12-31T23:59:59.999'],
    ['NANOTIMESTAMP', -1n, '1969-12-31T23:59:59.999999999', '1969-12-31T23:59:59.999999999'],
    ['LONG[]', [1, null], [1n, null], [1, null]],
    ['DOUBLE[]', new Float64Array(0), [], []],
  ])('%s takes %s', (type, given, value, json) => {
    const batch = one(type, given);
    expect(batch.toRows()).toEqual([{ x: value }]);
    expect(batch.toJSON()).toEqual([{ x: json }]);
    expect(batch.isNull('x', 0)).toBe(value === null);
  });

  test.each([
    ['BOOL', 'yes'],
    ['CHAR', 128],
    ['INT', 1.5],
    ['INT', 2 ** 31],
    ['INT', '1'],
    ['LONG', 2 ** 53],
    ['LONG', 2n ** 63n],
    ['FLOAT', 1e39],
    ['DOUBLE', '1.5'],
    ['STRING', 1],
    ['DATE', '2018-02-30'],
    ['DATE', '2018-10-12T10:00'],
    ['DATETIME', '2039-01-01T00:00:00'],
    ['TIMESTAMP', '10:00:00'],
    ['TIMESTAMP', '2018-10-12T10:00:00.0001'],
    ['TIMESTAMP', new Date(NaN)],
    ['SECOND', 86_400],
    ['INT[]', [1, 'a']],
  ])('%s refuses %s', (type, value) => {
    expect(() => Batch.fromRows({ x: type }, [{}, { x: value }])).toThrow(
      expect.objectContaining({
        code: 'INVALID_VALUE',
        message: expect.stringContaining(`row 1, column "x": expected ${type} (`),
      }),
    );
  });

  test('the greatest and least counts survive their text form', () => {
    for (const type of ['TIMESTAMP', 'NANOTIMESTAMP']) {
      for (const count of [2n ** 63n - 1n, -(2n ** 63n)]) {
        expect(one(type, one(type, count).toJSON()[0].x).column('x')).toEqual(BigInt64Array.of(count));
      }
    }
  });
});

describe('rows', () => {
  test('an unknown key is an error that offers the nearest name', () => {
    expect(() => Batch.fromRows({ price: 'DOUBLE' }, [{ prise: 1 }])).toThrow(
      'row 0: unknown column "prise". Did you mean "price"?',
    );
  });

  test('keys match in any order and case, but only once', () => {
    expect(Batch.fromRows({ a: 'INT', b: 'INT' }, [{ B: 2, a: 1 }]).toRows()).toEqual([{ a: 1, b: 2 }]);
    expect(() => Batch.fromRows({ a: 'INT' }, [{ a: 1, A: 2 }])).toThrow('given twice');
  });

  test.each([[null], [[1]], [new Map()], [5]])('%s is no row', (row) => {
    expect(() => Batch.fromRows({ a: 'INT' }, [row])).toThrow('row 0: expected an object');
  });

  test('getters are read, and what every object inherits is not', () => {
    class Trade {
      get qty() {
        return 3;
      }
    }
    const [row] = Batch.fromRows({ qty: 'INT', constructor: 'STRING' }, [new Trade()]).toRows();
    expect(Object.entries(row)).toEqual([
      ['qty', 3],
      ['constructor', null],
    ]);
  });

  test('a column may be named __proto__, and pairs keep the order of numeric names', () => {
    const batch = Batch.fromRows(
      [
        ['__proto__', 'INT[]'],
        ['2020', 'INT'],
      ],
      JSON.parse('[{"__proto__": [1], "2020": 2}]'),
    );
    expect(batch.columnNames).toEqual(['__proto__', '2020']);
    expect(JSON.stringify([batch, batch.schema])).toBe(
      '[[{"2020":2,"__proto__":[1]}],{"2020":"INT","__proto__":"INT[]"}]',
    );
  });

  test.each([
    [{ a: 'DOUBEL' }, 'Did you mean "DOUBLE"?'],
    [{ a: 'INT', A: 'INT' }, 'case is ignored'],
    [{}, 'at least one column'],
  ])('the schema %j is refused', (schema, message) => {
    expect(() => Batch.fromRows(schema, [])).toThrow(message);
  });
});

describe('columns', () => {
  test('have the documented forms', () => {
    const batch = Batch.fromRows({ d: 'DOUBLE', i: 'SHORT', t: 'TIMESTAMP', s: 'STRING', y: 'SYMBOL' }, [
      { d: 1.5, i: 1, t: 7, s: 'a', y: 'A' },
      {},
      { y: 'A' },
    ]);
    expect(batch.column('d')).toEqual(Float64Array.of(1.5, NaN, NaN));
    expect(batch.column('i')).toEqual(Int16Array.of(1, 0, 0));
    expect(batch.column('t')).toEqual(BigInt64Array.of(7n, 0n, 0n));
    expect(batch.column('s')).toEqual(['a', null, null]);
    expect(batch.column('y')).toEqual({ dictionary: ['A'], codes: Int32Array.of(0, -1, 0) });
  });

  test('a batch does not change when the arrays that it came from do', () => {
    const [x, dictionary, codes, v] = [Float64Array.of(1), ['A'], Int32Array.of(0), [[1]]];
    const make = () => Batch.fromColumns({ x: 'DOUBLE', s: 'SYMBOL', v: 'INT[]' }, { x, s: { dictionary, codes }, v });
    const first = make();
    [x[0], dictionary[0], v[0][0]] = [2, 'B', 2];
    const second = make();
    codes[0] = dictionary.push('C') - 1;
    first.toRows()[0].v.push(9);
    expect([first, second, make()].flatMap((batch) => batch.toRows())).toEqual([
      { x: 1, s: 'A', v: [1] },
      { x: 2, s: 'B', v: [2] },
      { x: 2, s: 'C', v: [2] },
    ]);
  });

  test('batches that were given one dictionary give one back, and Arrow gets just the values in use, once', () => {
    const dictionary = ['A', 'B', 'A', ''];
    const batchOf = (...codes) =>
      Batch.fromColumns({ s: 'SYMBOL' }, { s: { dictionary, codes: Int32Array.from(codes) } });
    const inArrow = (batch) => batch.toArrow().getChildAt(0).data[0].dictionary.toArray();
    const first = batchOf(2, 3, 0);
    expect(first.column('s')).toEqual({ dictionary, codes: Int32Array.of(2, -1, 0) });
    expect(inArrow(first)).toEqual(['A']);
    dictionary.push('C', 'B');
    const second = batchOf(5, 4, 0, 1);
    expect(second.column('s').dictionary).toEqual(dictionary);
    expect(second.column('s').dictionary).toBe(first.column('s').dictionary);
    expect(inArrow(second)).toEqual(['B', 'C', 'A']);
  });

  test('a typed array of another kind is converted where that is exact', () => {
    const columns = { t: Float64Array.of(1e12, NaN), b: Uint8Array.of(1, 0) };
    expect(Batch.fromColumns({ t: 'TIMESTAMP', b: 'BOOL' }, columns).toRows()).toEqual([
      { t: new Date(1e12), b: true },
      { t: null, b: false },
    ]);
    expect(() => Batch.fromColumns({ i: 'INT' }, { i: Float64Array.of(0.5) })).toThrow('row 0, column "i"');
  });

  test.each([
    [{ a: [1], s: [] }, 'column "s" has 0 rows, but column "a" has 1'],
    [{ a: [1] }, 'column "s": expected an array'],
    [{ a: [1], s: { dictionary: ['A'], codes: Int32Array.of(1) } }, 'expected a code'],
  ])('%j is refused', (columns, message) => {
    expect(() => Batch.fromColumns({ a: 'INT', s: 'SYMBOL' }, columns)).toThrow(message);
  });
});
