/** Averages in the style of TA-Lib: leading nulls do not count, and row 1 is a key's first value. */
import type { Expr } from '../../kernel/expr.js';
import { cell, F64, I32, inVariables, struct } from '../../kernel/shape.js';
import { Value } from '../../kernel/value.js';
import type { Call } from '../bind/call.js';
import { NUMBER } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import { columnNode, findNodes, type Node, type StepContext } from '../node.js';
import type { Aggregate } from '../statistics/statistic.js';
import { AVERAGE } from '../statistics/sums.js';
import { RAMP_AVERAGE, TREND_LINE } from '../statistics/trend.js';
import { readWindow, slide } from '../windows/moving.js';
import { severalResults } from './several-results.js';

const define = definitionsOf('taLib');

/** The row's number, which is 0 before the first value and stops rising at `most`. */
function rowNumber(context: StepContext, x: Value, most: number): Expr {
  return context.shared(`row number ${most}`, [x], () => {
    const rows = context.state(I32);
    const number = rows.get().add(rows.get().gt(0).or(x.isValid)).min(most);
    rows.set(number);
    return number;
  });
}

function windowed(call: Call, aggregate: Aggregate): Node {
  const length = readWindow(call);
  return call.state('DOUBLE', [call.data('X', NUMBER)], (context, [x]) => {
    const { state } = slide(context, aggregate.statistic, [x], length);
    return aggregate.result(context.k, state).nullIf(rowNumber(context, x, length).lt(length));
  });
}

function blend(previous: Expr, x: Value, alpha: Expr): Expr {
  return alpha.mul(x.data.toF64()).add(alpha.neg().add(1).mul(previous));
}

/** Starts from the mean of the first `length` rows. */
function smoothed(call: Call, length: number, alpha: number): Node {
  return call.state('DOUBLE', [call.data('X', NUMBER)], (context, [x]) => {
    const { k } = context;
    const { start, level } = context.state(struct({ start: AVERAGE.statistic.shape, level: F64 }));
    const row = rowNumber(context, x, length + 1);
    k.if(
      row.gt(length),
      () => k.if(x.isValid, () => level.set(blend(level.get(), x, k.f64(alpha)))),
      () => {
        AVERAGE.statistic.add(k, start, [x]);
        level.set(AVERAGE.result(k, start).data);
      },
    );
    return Value.double(level.get(), row.lt(length));
  });
}

function ema(call: Call): Node {
  const length = readWindow(call);
  if (!call.flag('warmup')) return smoothed(call, length, 2 / (length + 1));
  return call.state('DOUBLE', [call.data('X', NUMBER)], (context, [x]) => {
    const { k } = context;
    const { count, level } = context.state(struct({ count: F64, level: F64 }));
    k.if(x.isValid, () => {
      level.set(blend(level.get(), x, k.f64(2).div(count.get().max(1).add(1))));
      count.set(count.get().add(1).min(length));
    });
    return Value.double(level.get(), count.get().eq(0));
  });
}

function gema(call: Call): Node {
  const [length, alpha] = [readWindow(call), call.number('alpha')];
  if (alpha <= 0 || alpha >= 1) throw call.error(`alpha must be above 0 and below 1, but is ${alpha}`, 'alpha');
  return smoothed(call, length, alpha);
}

/** A weighted sum of the `ema` of X, the `ema` of that, and so on. */
function emaChain(call: Call, weights: readonly number[]): Node {
  const length = readWindow(call);
  let link = call.data('X', NUMBER);
  const chain = weights.map(() => (link = call.apply('ema', link, length)));
  return call.scalar('DOUBLE', chain, (_, values) =>
    Value.double(values.map(({ data }, i) => data.mul(weights[i])).reduce((sum, term) => sum.add(term))),
  );
}

function t3(call: Call): Node {
  const v = call.number('vfactor', 0, 1);
  return emaChain(call, [0, 0, (1 + v) ** 3, -3 * v * (1 + v) ** 2, 3 * v ** 2 * (1 + v), -(v ** 3)]);
}

function trima(call: Call): Node {
  const half = (readWindow(call) + 1) / 2;
  const once = call.apply('sma', call.data('X', NUMBER), Math.ceil(half));
  return half < 2 ? once : call.apply('sma', once, Math.floor(half));
}

const [KAMA_FASTEST, KAMA_SLOWEST] = [2 / 3, 2 / 31];

function kama(call: Call): Node {
  const length = readWindow(call);
  const standIn = columnNode(0, { type: 'DOUBLE', origin: call.origin });
  const change = (rows: number): Node => call.apply('abs', call.apply('deltas', standIn, rows));
  const movement = [change(length), call.apply('msum', change(1), length)];
  return call.state('DOUBLE', [call.data('X', NUMBER)], (context, [x]) => {
    const { k } = context;
    const { level, hasResult } = context.state(struct({ level: F64, hasResult: I32 }));
    k.if(x.isValid, () => {
      const value = x.data.toF64();
      const [net, path] = context.inline(movement, [Value.of('DOUBLE', value)]);
      const efficiency = path.data.gt(0).select(net.data.div(path.data), 1);
      const root = efficiency.mul(KAMA_FASTEST - KAMA_SLOWEST).add(KAMA_SLOWEST);
      level.set(net.isNull.select(value, level.get().add(root.mul(root).mul(value.sub(level.get())))));
      hasResult.set(net.isValid);
    });
    return Value.double(level.get(), hasResult.get().not());
  });
}

const MA_TYPES = ['sma', 'ema', 'wma', 'dema', 'tema', 'trima', 'kama', undefined, 't3'];
const MA_CHOICES = MA_TYPES.flatMap((name, type) => (name ? `${type} ${name}` : [])).join(', ');

function ma(call: Call): Node {
  const [x, length, type] = [call.data('X', NUMBER), readWindow(call), call.integer('maType')];
  const name = MA_TYPES[type];
  if (!name) throw call.error(`maType cannot be ${type}. Choose from ${MA_CHOICES}`, 'maType');
  return call.apply(name, x, length);
}

function talib(call: Call): Node[] {
  const { name, inputs, results } = call.lambda('func');
  if (findNodes(results, 'state').length === 0) {
    throw call.error(`func must be a state function, which ${name} is not`, 'func');
  }
  const types = results.map(({ type }) => type);
  return severalResults(call, types, inputs, (context, values) => {
    const { k } = context;
    const hasStarted = context.state(I32);
    hasStarted.set(hasStarted.get().or(values.reduce((all, { isValid }) => all.and(isValid), k.i32(1))));
    const outputs = types.map((type) => inVariables(k, cell(type)));
    k.if(hasStarted.get(), () => context.inline(results, values).forEach((value, i) => outputs[i].set(value)));
    return outputs.map((output) => output.get());
  });
}

export const TA_LIB = [
  define('sma', 'X, window', 'The mean of the last window rows.', (call) => windowed(call, AVERAGE)),
  define('wma', 'X, window', 'The mean with weight 1 on the oldest row, rising to window on the newest.', (call) =>
    windowed(call, RAMP_AVERAGE),
  ),
  define(
    'gema',
    'X, window, alpha',
    'An exponential average that starts as the mean of the first window rows, and then gives each value weight alpha.',
    gema,
  ),
  define(
    'ema',
    'X, window, warmup=false',
    '`gema` with alpha `2 / (window + 1)`. With warmup it starts at the first value, and alpha falls to that as values arrive.',
    ema,
  ),
  define('wilder', 'X, window', '`gema` with alpha `1 / window`.', (call) => {
    const length = readWindow(call);
    return smoothed(call, length, 1 / length);
  }),
  define('dema', 'X, window', 'The double exponential average: twice the `ema`, minus the `ema` of that.', (call) =>
    emaChain(call, [2, -1]),
  ),
  define(
    'tema',
    'X, window',
    'The triple exponential average `3*e1 - 3*e2 + e3`, where each e is the `ema` of the one before.',
    (call) => emaChain(call, [3, -3, 1]),
  ),
  define('t3', 'X, window, vfactor=1.0', "Tillson's average of six nested `ema`s. vfactor is from 0 to 1.", t3),
  define('trima', 'X, window', 'The triangular average: an `sma` of an `sma`, each over half the window.', trima),
  define(
    'kama',
    'X, window',
    "Kaufman's adaptive average, which follows X faster the straighter its last window steps were. Nulls are passed over.",
    kama,
  ),
  define('ma', 'X, window, maType', `The average that maType names: ${MA_CHOICES}.`, ma),
  define(
    'linearTimeTrend',
    'X, window',
    'Two results: the intercept and the slope of the least-squares line through the window, whose oldest row is at 0.',
    (call) => TREND_LINE.map((part) => windowed(call, part)),
  ),
  define(
    'talib',
    'func, args...',
    'The state function func of args, started at the first row in which none of its data is null. Earlier rows give null.',
    talib,
  ),
];
