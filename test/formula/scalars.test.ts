import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { evaluate } from './evaluate.js';

test.each([
  ['9223372036854775807 + 1', 'LONG', null],
  ['9007199254740993 * 1', 'LONG', '9007199254740993'],
  ['9007199254740993 > 9007199254740992', 'BOOL', true],
  ['NULL - 10:00:00', 'INT', null],
  ['month(2000000000)', 'MONTH', null],
  ['2018.10M + 2000000000', 'MONTH', null],
  ['temporalAdd(2018.10.12, n=2, unit="M")', 'DATE', '2018-12-12'],
  ['1h + 1c', 'INT', 2],
  ['true + true', 'INT', 2],
  ['1.5f * 2', 'DOUBLE', 3],
  ['1e308 * 10', 'DOUBLE', null],
  ['-7.5 % 2', 'DOUBLE', 0.5],
  ['1.5 % 0', 'DOUBLE', null],
  ['1 << 32', 'INT', 0],
  ['1l << 32', 'LONG', 4294967296],
  ['-8 >> 40', 'INT', -1],
  ['pow(double(), 0)', 'DOUBLE', null],
  ['NULL < -5', 'BOOL', true],
  ['"" == NULL', 'BOOL', true],
  [`"B" < 'a'`, 'BOOL', true],
  ['iif(NULL, 1, 2)', 'INT', null],
  ['iif(false, "x", NULL)', 'STRING', null],
  ['nullFill(int(), 2.5)', 'INT', 3],
  ['min(NULL, 3)', 'INT', null],
  ['max("a", "b")', 'STRING', 'b'],
  ['round(0.49999999999999994)', 'LONG', 0],
  ['floor(1e19)', 'LONG', null],
  ['int(4294967297)', 'INT', 1],
  ['char(200)', 'CHAR', -56],
  ['int("x1")', 'INT', null],
  ['double("-1.5e2kg")', 'DOUBLE', -150],
  ['string(0.1f)', 'STRING', '0.1'],
  ['string(true) + string(2018.10M) + string(10:01m)', 'STRING', 'true2018.10M10:01m'],
  ['string(2018.10.12T10:01:00.001)', 'STRING', '2018.10.12T10:01:00.001'],
  ['month("2018.10")', 'MONTH', '2018-10'],
  ['date("2018.10.12T23:00:00")', 'DATE', '2018-10-12'],
  ['time(1969.12.31T23:59:59.999)', 'TIME', '23:59:59.999'],
  ['nanotimestamp(9999.01.01)', 'NANOTIMESTAMP', null],
  ['9999.01.01 > 2020.01.01T00:00:00.000000000', 'BOOL', true],
  ['2100.01.01 > 2020.01.01T00:00:00', 'BOOL', true],
  ['2020.02M == 2020.02.01', 'BOOL', true],
  ['2020.03.01 - 2020.02.01', 'INT', 29],
  ['10:00:00.000000001 - 10:00:00.000000000', 'LONG', 1],
  ['2020.03.31 - 1M', 'DATE', '2020-02-29'],
  ['2020.01M + 1y', 'MONTH', '2021-01'],
  ['temporalAdd(2020.01.01, 48, "H")', 'DATE', '2020-01-03'],
  ['23:00m + 2H', 'MINUTE', '01:00'],
  ['bar(2024.01.10, 1w)', 'DATE', '2024-01-04'],
  ['bar(-7, 5, "right")', 'INT', -5],
  ['bar(1.3, 0.5)', 'DOUBLE', 1],
  [`"B" in ['A', 'B']`, 'BOOL', true],
  ['NULL in [1, NULL]', 'BOOL', true],
  ['70.0 in 1..100', 'BOOL', true],
  ['70.5 in 1..100', 'BOOL', false],
  ['2020.01.20T00:00:00 in 2020.01.01..2020.01.31', 'BOOL', true],
  ['like("a.c", "a_c")', 'BOOL', false],
  ['like("aba", "ab%ba")', 'BOOL', false],
  ['like("", "%")', 'BOOL', true],
  ['strlen("a😀")', 'INT', 2],
  ['right("a😀b", 2)', 'STRING', '😀b'],
  ['strpos("😀b", "b")', 'INT', 1],
  ['substr("abc", 5)', 'STRING', null],
  ['strReplace("a.b", ".", "$&")', 'STRING', 'a$&b'],
  ['strip(" \\ta\\n")', 'STRING', 'a'],
  ['lpad("a", 4, "xy")', 'STRING', 'xyxa'],
  ['rowSum(1, NULL, 2 3)', 'LONG', 6],
  ['rowMax(1, 2l)', 'LONG', 2],
  ['rowAnd(NULL, true)', 'BOOL', true],
  ['rowOr(00b, 00b)', 'BOOL', null],
  ['fixedLengthArrayVector(1, NULL, 2.5)', 'DOUBLE[]', [1, null, 2.5]],
  ['[1, 2][2]', 'INT', null],
])('%s is the %s %s', (formula, type, value) => {
  expect(evaluate(formula)).toEqual({ type, values: [value] });
});

test('the least integer passes through, and only arithmetic makes it null', () => {
  const columns = { x: ['LONG', -(2n ** 63n), -(2n ** 63n)] };
  const least = '-9223372036854775808';
  expect(evaluate('iif(true, prev(x), 0)', columns).values).toEqual([null, least]);
  expect(evaluate('cummin(x)', columns).values).toEqual([least, least]);
  expect(evaluate('x + 0', columns).values).toEqual([null, null]);
  expect(evaluate('x / -1', columns).values).toEqual([null, null]);
});

describe.each([
  ['INT', 32],
  ['LONG', 64],
])('%s arithmetic equals that of bigint', (type, bits) => {
  const limit = 2n ** BigInt(bits - 1);
  const operand = fc.option(fc.oneof(fc.bigInt(-limit, limit - 1n), fc.bigInt(-3n, 3n)));
  const pairs = fc.sample(fc.tuple(operand, operand), 2000);
  const floor = (a, b) => a / b - (a % b !== 0n && a < 0n !== b < 0n ? 1n : 0n);
  test.each([
    ['+', (a, b) => a + b],
    ['-', (a, b) => a - b],
    ['*', (a, b) => a * b],
    ['/', (a, b) => (b === 0n ? null : floor(a, b))],
    ['%', (a, b) => (b === 0n ? null : a - b * floor(a, b))],
    ['^', (a, b) => a ^ b],
  ])('%s', (sign, exact) => {
    const { values } = evaluate(`a ${sign} b`, {
      a: [type, ...pairs.map(([a]) => a)],
      b: [type, ...pairs.map(([, b]) => b)],
    });
    const expected = pairs.map(([a, b]) => {
      const result = a === null || b === null ? null : exact(a, b);
      return result === null || BigInt.asIntN(bits, result) === -limit ? null : BigInt.asIntN(bits, result);
    });
    expect(values.map((value) => (value === null ? null : BigInt(value)))).toEqual(expected);
  });
});

describe('the calendar agrees with Date', () => {
  const dates = fc.sample(
    fc.date({ min: new Date('-001000-01-01'), max: new Date('9999-01-01'), noInvalidDate: true }),
    3000,
  );
  dates.push(...['1900-02-28', '1900-03-01', '2000-02-29', '2000-03-01', '2100-03-01'].map((text) => new Date(text)));
  const newYear = (date) => new Date(date).setUTCMonth(0, 1);
  const monthsLater = (date, months) => {
    const moved = new Date(date);
    moved.setUTCMonth(date.getUTCMonth() + months);
    if (moved.getUTCDate() !== date.getUTCDate()) moved.setUTCDate(0);
    return moved.getTime();
  };
  test.each([
    ['year(t)', (date) => date.getUTCFullYear()],
    ['monthOfYear(t)', (date) => date.getUTCMonth() + 1],
    ['dayOfMonth(t)', (date) => date.getUTCDate()],
    ['dayOfYear(t)', (date) => (date - newYear(date)) / 86_400_000 + 1],
    ['weekday(t)', (date) => date.getUTCDay()],
    ['hour(t)', (date) => date.getUTCHours()],
    ['millisecond(t)', (date) => date.getUTCMilliseconds()],
    ['long(t - 13M)', (date) => monthsLater(date, -13)],
  ])('%s', (formula, expected) => {
    expect(evaluate(formula, { t: ['TIMESTAMP', ...dates] }).values).toEqual(dates.map(expected));
  });
});

test('an array may be made of thousands of values', () => {
  const numbers = Array.from({ length: 1300 }, (_, i) => i);
  const { values } = evaluate(`fixedLengthArrayVector(${numbers.map((i) => `x + ${i}`)})`, { x: ['LONG', 0, null] });
  expect(values).toEqual([numbers, numbers.map(() => null)]);
});

test('membership tests nest as deeply as other calls', () => {
  const formula = 'in('.repeat(400) + 'x' + ', 1..16)'.repeat(400);
  expect(evaluate(formula, { x: ['INT', 16, 17] }).values).toEqual([true, false]);
});
