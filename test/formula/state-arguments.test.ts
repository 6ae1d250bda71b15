import { defineStateFunction } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { expectClose } from '../support/close-to.js';
import { batchOf, bind, evaluate } from './evaluate.js';

const columns = {
  x: ['INT', null, 1, 2, null, 4],
  y: ['DOUBLE', 1, 2, 3, 4, 5],
  day: ['DATE', 0, 1, 2, 3, 4],
  name: ['STRING', 'a', 'b', null, 'c', 'd'],
};

describe('a wrong argument is a build error with a caret', () => {
  // The § marks where the caret belongs.
  test.each([
    ['mmed(x, §1)', 'window must be from 2 to 102400'],
    ['mavg(x, §5s)', 'window counts rows. For a span of time use a tm function'],
    ['msum(x, §5s)', 'window counts rows'],
    ['tmsum(day, x, §"5d")', 'a duration without quotes'],
    ['mmed(x, §102401)', 'window must be from 2 to 102400'],
    ['mmad(x, 3, true, §4)', 'minPeriods must be from 1 to 3'],
    ['mmad(§name, 3)', 'X must be a number'],
    ['mpercentile(x, §100.5, 3)', 'percent must be from 0 to 100'],
    ['mpercentile(x, 50, 3, §"liner")', 'Did you mean "linear"?'],
    ['mrank(x, true, 3, true, §"first")', 'tiesMethod cannot be "first"'],
    ['msumTopN(x, y, 3, §4)', 'top must be from 1 to 3'],
    ['msumTopN(x, §name, 3, 2)', 'S must be a number, date or time'],
    ['msumTopN(x, y, 3, 2, true, §"newest")', 'tiesMethod cannot be "newest"'],
    ['cumsumTopN(x, y, §0)', 'top must be from 1 to'],
    ['cumsumTopN(x, y, §x)', 'top must be a constant'],
    ...['sma', 'wma', 'ema', 'wilder', 'dema', 'tema', 't3', 'trima', 'kama', 'linearTimeTrend', 'stateMavg'].flatMap(
      (name) => [
        [`${name}(x, §1)`, `${name}: window must be from 2 to 102400`],
        [`${name}(§name, 3)`, `${name}: X must be a number`],
      ],
    ),
    ['gema(x, 3, §0)', 'alpha must be above 0 and below 1'],
    ['gema(x, 3, §1)', 'alpha must be above 0 and below 1'],
    ['t3(x, 3, §1.1)', 'vfactor must be from 0 to 1'],
    ['ma(x, 3, §7)', 'maType cannot be 7'],
    ['ma(x, 3, §9)', 'maType cannot be 9'],
    ['talib(§3, x)', 'func must be a function'],
    ['talib(§abs, x)', 'func must be a state function'],
    ['talib(§sum, x)', 'func must give one value a row'],
    ['talib(§msun, x, 3)', 'Did you mean "msum"?'],
    ['talib(msum, §z, 3)', 'unknown column "z"'],
    ['talib(msum, x, §1)', 'window must be from 2'],
    ['§ewmMean(x)', 'exactly one of com, span, halfLife and alpha'],
    ['ewmMean(x, 1, §2)', 'exactly one of com, span, halfLife and alpha'],
    ['ewmMean(x, com=§-1)', 'com must be at least 0'],
    ['ewmVar(x, span=§0.5)', 'span must be at least 1'],
    ['ewmStd(x, halfLife=§0)', 'halfLife must be above 0'],
    ['ewmMean(x, alpha=§0)', 'alpha must be above 0 and at most 1'],
    ['ewmMean(x, alpha=§1.5)', 'alpha must be above 0 and at most 1'],
    ['ewmMean(x, 1, minPeriods=§-1)', 'minPeriods must be at least 0'],
    ['ewmMean(x, halfLife=§4d)', 'Only ewmMean with times takes a duration'],
    ['ewmMean(x, span=§4, times=day)', 'give halfLife as a duration'],
    ['ewmMean(x, halfLife=§0d, times=day)', 'halfLife must be above 0'],
    ['ewmMean(x, halfLife=§1M, times=day)', 'cannot be measured in the units of DATE'],
    ['ewmMean(x, halfLife=4d, times=§x)', 'times must be a date or time'],
    ['§ewmCov(x, 1)', 'other is missing'],
    ['ffill(x, §0)', 'limit must be at least 1'],
    ['iterate([1, 2], §0.5, x)', 'coeffs must hold as many values as init'],
    ['iterate(§y, 0.5, x)', 'init must be a constant'],
    ['stateIterate(x, y, §-1, cumsum, [1, 1])', 'initialWindow must be at least 0'],
    ['stateIterate(x, y, 1, cumsum, §[1, 1, 1])', 'combineCoeff must be two numbers'],
    ['stateIterate(x, y, 1, §string, [1, 1])', 'iterateFunc must give a number'],
    ['stateIterate(x, y, 1, §linearTimeTrend{, 3}, [1, 1])', 'must have one result'],
    ['conditionalIterate(x, name, §cumcount)', 'gives INT, which does not go with STRING'],
    ['dynamicGroupCumsum(x, x, x, x, §9)', 'groupCount must be from 2 to 8'],
    ['dynamicGroupCumsum(x, x, §y, x, 2)', 'membership must be an integer'],
  ])('%s', (marked, message) => {
    const formula = marked.replace('§', '');
    const build = () => bind(formula, batchOf(columns));
    expect(build).toThrow(message);
    expect(build).toThrow(`\n  ${formula}\n  ${' '.repeat(marked.indexOf('§'))}^`);
  });
});

describe('a function as an argument', () => {
  test.each([
    ['talib(cumcount, prev(x))', [null, null, 1, 2, 2]],
    ['talib(mcount{x}, 2)', [null, 1, 2, 1, 1]],
    ['talib(cumsum, 2)', [2, 4, 6, 8, 10]],
    ['talib(talib, cumcount, x)', [null, 1, 2, 2, 3]],
    ['talib(ffill, name)', ['a', 'b', 'b', 'c', 'd']],
    ['talib(tmcount, day, x, 2d)', [null, 1, 2, 1, 1]],
    ['talib(conditionalIterate, x == 1, x, cumsum)', [null, 1, 1, 2, 4]],
    ['talib(conditionalIterate, x == 1, x, add{, y})', [null, 1, 3, 6, 10]],
    ['conditionalIterate(x == 1, name, cumlastNot)', [null, 'b', 'b', 'b', 'b']],
    ['conditionalIterate(y < 3, x, sub{10})', [null, 1, 9, 1, 9]],
    ['conditionalIterate(y < 3, int(y), msum{, 2})', [1, 2, 3, 5, 8]],
    ['conditionalIterate(y < 3, int(y), ewmMean{, , , , 0.5, , false})', [1, 2, 1.5, 1.5, 1.5]],
    ['talib(cumsum, x) + talib(cumcount, x) + cumcount(y)', [null, 4, 8, 9, 15]],
  ])('%s', (formula, expected) => expectClose(evaluate(formula, columns).values, expected));

  test("may be the user's own", () => {
    const rows = defineStateFunction({
      name: 'rows',
      parameters: ['INT'],
      returns: 'INT',
      init: () => ({ count: 0 }),
      step: (state) => ++state.count,
    });
    expect(evaluate('talib(rows, x)', columns, [rows]).values).toEqual([null, 1, 2, 3, 4]);
  });
});

test('TrueRange is another name of trueRange', () => {
  expect(evaluate('TrueRange(y + 1, y, x)', columns).values).toEqual([null, null, 3, 3, null]);
});

test('the weights of mavg may be given by that name', () => {
  expectClose(evaluate('mavg(y, weights=[1, 3])', columns).values, [null, 1.75, 2.75, 3.75, 4.75]);
});
