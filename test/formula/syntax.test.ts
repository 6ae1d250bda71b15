import fc from 'fast-check';
import { OrcaError } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { BUILT_IN_FUNCTIONS } from '../../src/formula/functions/built-in.js';
import { RowProgram } from '../../src/formula/programs/row-program.js';
import { checkWindowMetrics } from '../../src/formula/programs/window-program.js';
import { forbid } from '../../src/formula/node.js';
import { MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH, parseMetric } from '../../src/formula/syntax/parser.js';
import { Heap } from '../../src/kernel/memory/heap.js';
import { batchOf, bind, evaluate } from './evaluate.js';
import { slicedWindow } from './sliced-window.js';

const trades = batchOf({ time: ['TIMESTAMP', 0], sym: ['SYMBOL', 'A'], Price: ['DOUBLE', 1], qty: ['INT', 1] });

test.each([
  ['3', 'INT', 3],
  ['2147483648', 'LONG', 2147483648],
  ['9223372036854775807', 'LONG', '9223372036854775807'],
  ['2.', 'DOUBLE', 2],
  ['.5', 'DOUBLE', 0.5],
  ['1e-3', 'DOUBLE', 0.001],
  ['1b', 'BOOL', true],
  ['97c', 'CHAR', 97],
  ["'a'", 'CHAR', 97],
  ['4h', 'SHORT', 4],
  ['3l', 'LONG', 3],
  ['2.5f', 'FLOAT', 2.5],
  ['3F', 'DOUBLE', 3],
  ['00l', 'LONG', null],
  ['double()', 'DOUBLE', null],
  ['NULL + 1.5', 'DOUBLE', null],
  [String.raw`"a\"b\n\\"`, 'STRING', 'a"b\n\\'],
  ['`ab.c', 'STRING', 'ab.c'],
  ['2018.10.12', 'DATE', '2018-10-12'],
  ['2018.10M', 'MONTH', '2018-10'],
  ['10:01m', 'MINUTE', '10:01'],
  ['10:01:00', 'SECOND', '10:01:00'],
  ['10:01:00.001', 'TIME', '10:01:00.001'],
  ['10:01:00.000000001', 'NANOTIME', '10:01:00.000000001'],
  ['2018.10.12 10:01:00', 'DATETIME', '2018-10-12T10:01:00'],
  ['2018.10.12T10:01:00.001', 'TIMESTAMP', '2018-10-12T10:01:00.001'],
  ['2018.10.12T10:01:00.000000001', 'NANOTIMESTAMP', '2018-10-12T10:01:00.000000001'],
  ['[1, 2.5, -3]', 'DOUBLE[]', [1, 2.5, -3]],
  ['[1, NULL]', 'INT[]', [1, null]],
  ['2 3 5', 'INT[]', [2, 3, 5]],
  ['`A`B', 'STRING[]', ['A', 'B']],
  [`['a', "bc"]`, 'STRING[]', ['a', 'bc']],
  ['3..1', 'INT[]', [3, 2, 1]],
  ['2020.02.28..2020.03.01', 'DATE[]', ['2020-02-28', '2020-02-29', '2020-03-01']],
  ['pi', 'DOUBLE', Math.PI],
])('the literal %s is a %s', (formula, type, value) => {
  expect(evaluate(formula)).toEqual({ type, values: [value] });
});

test.each([
  ['2 + 3 * 4', 14],
  ['10 - 3 - 2', 5],
  ['1 << 1 + 1', 4],
  ['6 & 3 | 8 ^ 1', 11],
  ['3 & 1 == 1', true],
  ['1 < 2 <= 2 != 2', false],
  ['(3 > 2) > 1', false],
  ['3 > 2 > 1', true],
  ['true || false && false', true],
  ['not false and false', true],
  ['not(false) and false', false],
  ['0 ? 1 : 0 ? 2 : 3', 3],
  ['1 ? 0 ? 4 : 5 : 6', 5],
  ['1 ? 10:20', 10],
  ['1 ? (2 between 1:3) : false', true],
  ['0 between -1:2', true],
  ['7 mod 4 add 1', 4],
  ['2.5$INT * 2', 6],
  ['(-4).abs().sqrt()', 2],
  ['-4.abs()', -4],
  ['(1..5)[1 + 1]', 3],
  ['round(precision=1, X=1.26)', 1.3],
  ['round(1.5, )', 2],
])('%s is %s', (formula, value) => {
  expect(evaluate(formula).values).toEqual([value]);
});

test.each([
  ['price', ['Price']],
  ['mavg(PRICE, 2)', ['mavg_Price']],
  ['price.abs()', ['abs_Price']],
  ['tmsum(time, qty, 5s)', ['tmsum_time']],
  ['abs(price - 1)', ['abs']],
  ['price * qty', ['Price_mul']],
  ['qty * 2 + qty + 1', ['qty_add']],
  ['1 + qty', ['col0']],
  ['-qty', ['col0']],
  ['mslr(price, qty, 2)', ['mslr_Price_0', 'mslr_Price_1']],
  ['mslr(price, qty, 2) as `a`b', ['a', 'b']],
  ['qty as "two words"', ['two words']],
])('%s is named %s', (formula, names) => {
  expect(bind(formula, trades).map(({ name }) => name)).toEqual(names);
});

test('a column hides a constant, and a quoted name reaches any column', () => {
  expect(
    evaluate('e + _"in 2020" + __proto__', { e: ['INT', 1], 'in 2020': ['INT', 2], ['__proto__']: ['INT', 4] }).values,
  ).toEqual([7]);
});

test('text in a literal stays text', () => {
  const text = '"; `${process.exit(1)}` \'\n*/ \\';
  expect(evaluate(`${JSON.stringify(text)} + s`, { s: ['STRING', '!'] }).values).toEqual([`${text}!`]);
});

describe('errors', () => {
  test('a caret marks the place, and the nearest name is offered', () => {
    expect(() => bind('qty + mavg(prise, 3)', trades)).toThrow(
      'unknown column "prise". Did you mean "Price"?\n  qty + mavg(prise, 3)\n             ^',
    );
  });

  test.each([
    ['mavgg(price, 3)', 'Did you mean "mavg"?'],
    ['MAVG(price, 3)', 'Did you mean "mavg"?'],
    ['mavg(price, 3, minPeriod=1)', 'Did you mean "minPeriods"?'],
    ['mavg(price)', 'window is missing'],
    ['mavg(price, 1)', 'window must be from 2 to 102400, but is 1'],
    ['mavg(price, 102401)', 'window must be from 2 to 102400'],
    ['mavg(price, qty)', 'window must be a constant'],
    ['mavg(price, 3, 4)', 'minPeriods must be from 1 to 3'],
    ['mavg(sym, 3)', 'X must be a number, but is SYMBOL'],
    ['abs(price, 1)', 'too many arguments'],
    ['round(X=price, 1)', 'cannot follow one with a name'],
    ['round(price, X=price)', 'given twice'],
    ['price + sym', 'must be text'],
    ['price & 1', 'must be an integer'],
    ['time > 10:00:00', 'no common type'],
    ['tmsum(time, qty, 5us)', 'whole number of the units'],
    ['next(price)', 'later rows'],
    ['move(price, -1)', 'later rows'],
    ['mslr(price, qty, 2) + 1', '2 results'],
    ['mslr(price, qty, 2) as slope', '2 result(s) and 1 name(s)'],
    ['price[0]', 'only an array'],
    ['[price, 1]', 'only single constants'],
    ['price = 1', 'write "=="'],
    ['price +', 'expected a value, but found the end'],
    ['"open', 'no closing quote'],
    ['2018.13.01', 'no valid'],
    ['5s', 'a duration cannot stand here'],
  ])('%s', (formula, message) => {
    expect(() => bind(formula, trades)).toThrow(
      expect.objectContaining({ code: 'INVALID_FORMULA', message: expect.stringContaining(message) }),
    );
  });

  test.each([
    ['brackets', (n) => `${'('.repeat(n)}qty${')'.repeat(n)}`],
    ['calls', (n) => `${'abs('.repeat(n)}qty${')'.repeat(n)}`],
    ['state functions', (n) => `${'deltas('.repeat(n)}qty${')'.repeat(n)}`],
    ['operators', (n) => `qty${' + 1'.repeat(n)}`],
    ['signs', (n) => `${'-'.repeat(n)}qty`],
    ['conditions', (n) => `${'qty ? 1 : '.repeat(n)}0`],
  ])('%s nest up to the limit and no further', (_, nested) => {
    expect(evaluate(nested(MAX_FORMULA_DEPTH - 1), { qty: ['INT', 1] }).type).toBe('INT');
    for (const depth of [MAX_FORMULA_DEPTH + 1, 9000]) {
      expect(() => parseMetric(nested(depth))).toThrow(expect.objectContaining({ code: 'LIMIT_EXCEEDED' }));
    }
  });

  test('length is limited', () => {
    expect(() => parseMetric(`1${' '.repeat(MAX_FORMULA_LENGTH)}`)).toThrow(`limit of ${MAX_FORMULA_LENGTH}`);
  });
});

function succeedsOrRefuses(action) {
  try {
    action();
    return true;
  } catch (error) {
    if (error instanceof OrcaError) return false;
    throw error;
  }
}

test('any text gives a tree or an OrcaError', () => {
  const pieces = [
    '(',
    ')',
    '[',
    ']',
    '{',
    '}',
    ',',
    '.',
    '..',
    ':',
    '?',
    '=',
    '-',
    '!',
    '+',
    '<',
    '$',
    ' ',
    '`',
    '"',
    "'",
    '\\',
  ];
  const words = ['as', 'not', 'in', 'f', 'x', '_', '1', '00', '2018.10', '10:01', 'm', 'T', 'NULL', 'constructor'];
  const formulaLike = fc.string({ unit: fc.constantFrom(...pieces, ...words), maxLength: 12 });
  let trees = 0;
  const property = fc.property(fc.oneof(fc.string({ unit: 'binary' }), formulaLike, formulaLike), (text) => {
    if (succeedsOrRefuses(() => parseMetric(text))) trees++;
  });
  fc.assert(property, { numRuns: 10_000 });
  expect(trees).toBeGreaterThan(100);
});

test('any call of any function is refused with an OrcaError, or runs on extreme values without one', () => {
  const batch = batchOf({
    b: ['BOOL', true, null, false, true],
    i: ['INT', -2147483648, null, -1, 0],
    l: ['LONG', -(2n ** 63n), null, 2n ** 63n - 1n, -1],
    f: ['FLOAT', 3e38, null, -1, 0],
    d: ['DOUBLE', 1e308, null, -1e308, 5e-324],
    s: ['SYMBOL', 'a', null, '2020.01.01', '-1'],
    day: ['DATE', 2147483647, null, -2147483648, 0],
    t: ['NANOTIMESTAMP', 2n ** 63n - 1n, null, -(2n ** 63n), 0],
    clock: ['SECOND', 86399, null, 0, 1],
    v: ['DOUBLE[]', [1, null], null, [], [2]],
    bytes: ['BLOB', Uint8Array.of(255), null, Uint8Array.of(), Uint8Array.of(1)],
  });
  const constants = [
    'NULL',
    '2',
    '3',
    '-1',
    '0.5',
    'true',
    "'a'",
    '"min"',
    '1d',
    '-1y',
    '1:2',
    '[1, 2]',
    'INT',
    'msum{, 2}',
    '',
  ];
  const argument = fc.oneof(fc.constantFrom(...batch.columnNames), fc.constantFrom(...constants), fc.constant('2'));
  let ran = 0;
  for (const { name, signature } of BUILT_IN_FUNCTIONS) {
    const needed = signature.split(', ').filter((part) => !/[=[]/.test(part)).length;
    const property = fc.property(fc.array(argument, { minLength: needed, maxLength: needed + 1 }), (args) => {
      let nodes;
      if (!succeedsOrRefuses(() => (nodes = bind(`${name}(${args.join()})`, batch).map(({ node }) => node)))) return;
      if (succeedsOrRefuses(() => forbid(nodes, ['aggregate', 'set'], ''))) {
        new RowProgram(new Heap(), nodes).run(batch.columns, batch.length);
      } else if (succeedsOrRefuses(() => checkWindowMetrics(nodes))) {
        slicedWindow(nodes)([batch]);
      }
      ran++;
    });
    fc.assert(property, { numRuns: 30 });
  }
  expect(ran).toBeGreaterThan(500);
});
