/** Functions across the values of one row. An array gives all its elements. */
import { arrayOf, isArray, scalarTypeOf, type DataType, type Scalar, type ScalarType } from '../../data/types.js';
import { elementAt, lengthOf } from '../../kernel/arrays.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Expr, Place } from '../../kernel/expr.js';
import { callHost } from '../../kernel/host.js';
import { inVariables } from '../../kernel/shape.js';
import { Value } from '../../kernel/value.js';
import { cast } from '../arithmetic/cast.js';
import type { Call } from '../bind/call.js';
import { INTEGER, NUMBER, ORDERED, SINGLE, type TypeClass } from '../bind/type-rules.js';
import { definitionsOf, type FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';
import { MEASURES, type Measure } from '../statistics/measures.js';
import { extremePosition, type Extreme } from '../statistics/picks.js';
import { aggregateOf, both, type Aggregate } from '../statistics/statistic.js';
import { counter, VALID_ROWS } from '../statistics/sums.js';
import { requireCommonType } from './comparisons.js';

const define = definitionsOf('row');

const ARRAY: TypeClass = { description: 'an array', has: isArray };

function typeOfAll(call: Call, inputs: readonly Node[]): DataType {
  return inputs.reduce<DataType>(
    (type, node) => requireCommonType(call, type, scalarTypeOf(node.type), node),
    scalarTypeOf(inputs[0].type),
  );
}

function forEachValue(k: KernelBuilder, values: readonly Value[], visit: (value: Value) => void): void {
  for (const value of values) {
    if (!isArray(value.type)) {
      visit(value);
      continue;
    }
    k.for(0, lengthOf(k, value), (index) => visit(elementAt(k, value, Value.of('INT', index))));
  }
}

function acrossRow(
  name: string,
  { accepts, build }: Pick<Measure, 'accepts' | 'build'>,
  summary: string,
): FunctionDefinition {
  return define(name, 'args...', summary, (call) => {
    const inputs = call.rest({ description: accepts.description, has: (type) => accepts.has(scalarTypeOf(type)) });
    const type = typeOfAll(call, inputs);
    const aggregate = build([type], call);
    return call.scalar(aggregate.type, inputs, ({ k }, values) => {
      const state = inVariables(k, aggregate.statistic.shape);
      forEachValue(k, values, (value) => aggregate.statistic.add(k, state, [cast(value, type)]));
      return aggregate.result(k, state);
    });
  });
}

const TRUE_AND_VALID = both(
  counter('true', (_, [x]) => x.or(0).ne(0)),
  VALID_ROWS,
);

function rowLogic(name: string, meaning: string, holds: (trues: Expr, valid: Expr) => Expr): FunctionDefinition {
  const result = (_: KernelBuilder, { first, second }: { first: Place; second: Place }): Value =>
    Value.of('BOOL', holds(first.get(), second.get()), second.get().eq(0));
  const build = (): ReturnType<Measure['build']> => aggregateOf(TRUE_AND_VALID, 'BOOL', result);
  return acrossRow(
    name,
    { accepts: NUMBER, build },
    `Whether ${meaning} true. Nulls are skipped, and only nulls give null.`,
  );
}

function rowPosition(name: string, extreme: Extreme): FunctionDefinition {
  const build: Measure['build'] = ([type]) => {
    const position = extremePosition(extreme, type);
    // The aggregate's -1 for no values would pass for a position once an offset is added to it.
    const result: Aggregate['result'] = (k, state) => {
      const found = position.result(k, state);
      return found.nullIf(found.data.lt(0));
    };
    return { ...position, result };
  };
  const summary = `The position, from 0, of the first ${extreme === 'max' ? 'greatest' : 'least'} value, or null.`;
  return acrossRow(name, { accepts: ORDERED, build }, summary);
}

function subarray(call: Call): Node {
  const [array, ends] = [call.data('X', ARRAY), call.pair('range')];
  const wrong = ends.find(({ type }) => !INTEGER.has(type));
  if (wrong) throw call.error(`the ends of range must be integers, but this is ${wrong.type}`, wrong);
  return call.host(array.type, [array, ...ends], (elements: Scalar[] | null, start: Scalar, end: Scalar) =>
    elements && start !== null && end !== null
      ? elements.slice(Math.max(0, Number(start)), Math.max(0, Number(end)))
      : null,
  );
}

const NAMES = ['sum', 'sum2', 'prod', 'avg', 'min', 'max', 'count', 'size', 'var', 'varp', 'std', 'stdp'] as const;

export const ROW_FUNCTIONS = [
  ...NAMES.map((name) =>
    acrossRow(
      `row${name[0].toUpperCase()}${name.slice(1)}`,
      MEASURES[name],
      `The aggregate \`${name}\` of the values.`,
    ),
  ),
  rowPosition('rowImin', 'min'),
  rowPosition('rowImax', 'max'),
  rowLogic('rowAnd', 'all are', (trues, valid) => trues.eq(valid)),
  rowLogic('rowOr', 'any is', (trues) => trues.gt(0)),
  rowLogic('rowXor', 'an odd number are', (trues) => trues.and(1).eq(1)),
  define('fixedLengthArrayVector', 'args...', 'An array of the values, nulls included.', (call) => {
    const inputs = call.rest(SINGLE);
    const type = typeOfAll(call, inputs) as ScalarType;
    return call.scalar(arrayOf(type), inputs, ({ k }, values) =>
      callHost(
        k,
        arrayOf(type),
        values.map((value) => cast(value, type)),
        (...elements: Scalar[]) => elements,
      ),
    );
  }),
  define('at', 'X, index', '`X[index]`: an element of an array, from 0, or null.', (call) => {
    const inputs = [call.data('X', ARRAY), call.data('index', INTEGER)];
    return call.scalar(scalarTypeOf(inputs[0].type), inputs, ({ k }, [array, index]) => elementAt(k, array, index));
  }),
  define(
    'subarray',
    'X, range',
    '`X[start:end]`: the elements that an array has from start up to, and not including, end. Null if either is null.',
    subarray,
  ),
];
