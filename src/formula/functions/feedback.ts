/** Functions that feed on their own earlier results. */
import type { DataType } from '../../data/types.js';
import { slots } from '../../kernel/collections.js';
import { cell, copy, F64, I32, I64, struct } from '../../kernel/shape.js';
import { Value } from '../../kernel/value.js';
import { cast } from '../arithmetic/cast.js';
import type { Call, Lambda } from '../bind/call.js';
import { commonType, INTEGER, NUMBER, promote } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import type { Node, StepContext } from '../node.js';
import { copyOf } from '../statistics/statistic.js';
import { AVERAGE, sum } from '../statistics/sums.js';
import { MAX_WINDOW, readWindow, slide } from '../windows/moving.js';
import { severalResults } from './several-results.js';

const define = definitionsOf('sequence');

const MAX_GROUPS = 8;

/** Every coefficient moves to another result at each step, so the cost of a row grows with their number. */
function iterate(call: Call): Node {
  const [init, coefficients] = [call.numbers('init'), call.numbers('coeffs')];
  const { length } = init;
  if (length < 1 || length > MAX_WINDOW) throw call.error(`init must hold 1 to ${MAX_WINDOW} values`, 'init');
  if (coefficients.length !== length) {
    throw call.error(`coeffs must hold as many values as init, ${length}, but holds ${coefficients.length}`, 'coeffs');
  }
  return call.state('DOUBLE', [call.data('input', NUMBER)], (context, [input]) => {
    const { k } = context;
    // The coefficients lie beside the history, so that only a key's first row calls out of the kernel.
    const { hasStarted, oldest, terms } = context.state(
      struct({ hasStarted: I32, oldest: I32, terms: slots(struct({ result: F64, coefficient: F64 }), length) }),
    );
    k.if(hasStarted.get().not(), () => {
      k.for(0, length, (i) => {
        const term = terms.reach(i);
        term.result.set(k.call('f64', (at: number) => init[at], [i]));
        term.coefficient.set(k.call('f64', (at: number) => coefficients[at], [i]));
      });
      hasStarted.set(1);
    });
    const total = k.variable(k.f64(0));
    k.for(0, length, (i) => {
      const { result } = terms.at(oldest.get().add(i).rem(length));
      total.increase(result.get().mul(terms.at(i).coefficient.get()));
    });
    const result = total.get().add(input.or(0).toF64());
    terms.at(oldest.get()).result.set(result);
    oldest.set(oldest.get().add(1).rem(length));
    return Value.double(result);
  });
}

function stateMavg(call: Call): Node {
  const length = readWindow(call);
  const { statistic } = AVERAGE;
  return call.state('DOUBLE', [call.data('X', NUMBER)], (context, [x]) => {
    const { k } = context;
    const { earlier, isFull } = context.state(struct({ earlier: statistic.shape, isFull: I32 }));
    const withRow = copyOf(k, statistic, earlier);
    statistic.add(k, withRow, [x]);
    const result = Value.of('DOUBLE', isFull.get().select(AVERAGE.result(k, withRow).data, x.toF64()));
    const window = slide(context, statistic, [result], length - 1);
    copy(earlier, window.state);
    isFull.set(window.isFull);
    return result;
  });
}

/** A function argument with one result, whose open slot takes values of that type. */
function readFunction(call: Call, parameter: string, type: DataType): Lambda {
  const lambda = call.lambda(parameter, [type]);
  const { name, results } = lambda;
  if (results.length === 1) return lambda;
  throw call.error(`${parameter} must have one result, but ${name} has ${results.length}`, parameter);
}

/** Makes a row's result from the function's last value, and then steps the function on that result. */
function feedBack(context: StepContext, { results }: Lambda, data: Value[], resultOf: (fed: Value) => Value): Value {
  const last = context.state(cell(results[0].type));
  const result = resultOf(last.get());
  last.set(context.inline(results, [...data, result])[0]);
  return result;
}

function stateIterate(call: Call): Node {
  const inputs = ['X', 'initial'].map((name) => call.data(name, NUMBER));
  const initialRows = call.integer('initialWindow', 0);
  const lambda = readFunction(call, 'iterateFunc', 'DOUBLE');
  const [{ type }] = lambda.results;
  if (!NUMBER.has(type)) throw call.error(`iterateFunc must give a number, but gives ${type}`, 'iterateFunc');
  const weights = call.numbers('combineCoeff');
  if (weights.length !== 2) throw call.error('combineCoeff must be two numbers, such as [0.5, 0.5]', 'combineCoeff');
  return call.state('DOUBLE', [...inputs, ...lambda.inputs], (context, [x, initial, ...data]) =>
    feedBack(context, lambda, data, (fed) => {
      const isInitial = context.state(I64).increase(1).le(initialRows);
      const combined = x.toF64().mul(weights[0]).add(fed.toF64().mul(weights[1]));
      return Value.double(isInitial.select(initial.toF64(), combined));
    }),
  );
}

/** The function reads the results that it helps to make, so their type is widened until it holds what that gives. */
function settleType(call: Call, type: DataType): { type: DataType; lambda: Lambda } {
  const lambda = readFunction(call, 'falseIterFunc', type);
  const [{ type: given }] = lambda.results;
  const both = commonType(type, given);
  if (!both) throw call.error(`falseIterFunc gives ${given}, which does not go with ${type}`, 'falseIterFunc');
  return both === type ? { type, lambda } : settleType(call, both);
}

function conditionalIterate(call: Call): Node {
  const inputs = [call.data('cond', NUMBER), call.data('trueValue')];
  const { type, lambda } = settleType(call, inputs[1].type);
  return call.state(type, [...inputs, ...lambda.inputs], (context, [condition, value, ...data]) =>
    feedBack(context, lambda, data, (fed) => Value.choose(condition.or(0).ne(0), cast(value, type), cast(fed, type))),
  );
}

function dynamicGroupCumsum(call: Call): Node[] {
  const amounts = call.together(['cumValue', 'prevCumValue'], NUMBER);
  const groups = ['membership', 'prevMembership'].map((name) => call.data(name, INTEGER));
  const total = sum(promote(...amounts.map(({ type }) => type)));
  const { statistic, type } = total;
  const types = new Array<DataType>(call.integer('groupCount', 2, MAX_GROUPS)).fill(type);
  return severalResults(call, types, [...amounts, ...groups], (context, [amount, previous, group, previousGroup]) => {
    const { k } = context;
    const [added, taken] = [cast(amount, type), cast(previous, type)];
    const changes = [
      { change: Value.of(type, taken.data.neg(), taken.isNull), target: previousGroup },
      { change: added, target: group },
    ];
    return types.map((_, index) => {
      const state = context.state(statistic.shape);
      for (const { change, target } of changes) {
        // A zero is added to the other totals, so that they are 0, not null, from the first row.
        statistic.add(k, state, [Value.of(type, target.or(-1).eq(index).select(change.or(0), 0))]);
      }
      return total.result(k, state);
    });
  });
}

export const FEEDBACK = [
  define(
    'iterate',
    'init, coeffs, input',
    'input plus the latest results, each times its coefficient. init and coeffs list them from the oldest, and init ' +
      'stands in for the results before the first row.',
    iterate,
  ),
  define(
    'stateMavg',
    'X, window',
    "The mean of X and this function's own last `window - 1` results. Until there are that many, X.",
    stateMavg,
  ),
  define(
    'stateIterate',
    'X, initial, initialWindow, iterateFunc, combineCoeff',
    'initial for the first initialWindow rows. After those `a*X + b*f`, where combineCoeff is `[a, b]` and f is ' +
      'iterateFunc, such as `msum{, 3}`, of the earlier results.',
    stateIterate,
  ),
  define(
    'conditionalIterate',
    'cond, trueValue, falseIterFunc',
    'trueValue where cond is true. Elsewhere falseIterFunc, such as `msum{, 3}`, of the earlier results.',
    conditionalIterate,
  ),
  define(
    'dynamicGroupCumsum',
    'cumValue, prevCumValue, membership, prevMembership, groupCount',
    'A running total for each of 2 to 8 groups, numbered from 0. A row adds cumValue to the group membership, and ' +
      'takes prevCumValue from the group prevMembership.',
    dynamicGroupCumsum,
  ),
];
