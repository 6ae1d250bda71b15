import { queue } from '../../kernel/collections.js';
import { cell, copy, I64, struct } from '../../kernel/shape.js';
import type { Call } from '../bind/call.js';
import { COUNT } from '../bind/type-rules.js';
import type { FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';
import { MEASURES, readMeasure, signatureOf, type Measure } from '../statistics/measures.js';
import { hasLeft, risingTime, slideInTime } from '../windows/timed.js';

const NAMES = [
  ...(['sum', 'sum2', 'prod', 'avg', 'count', 'min', 'max', 'first', 'last', 'var', 'varp', 'std', 'stdp'] as const),
  ...(['skew', 'kurtosis', 'wsum', 'wavg', 'covar', 'corr', 'beta'] as const),
];

function readTime(call: Call): { time: Node; span: bigint } {
  const time = call.data('T', COUNT);
  return { time, span: call.span('window', time.type) };
}

function timeMoving(name: string, measure: Measure): FunctionDefinition {
  return {
    name,
    family: 'timeMoving',
    signature: signatureOf('T', ...measure.data, 'window', measure.options),
    summary: `${measure.meaning}.`,
    bind(call) {
      const { time, span } = readTime(call);
      const { inputs, aggregate } = readMeasure(call, measure);
      return call.state(aggregate.type, [time, ...inputs], (context, values) =>
        aggregate.result(context.k, slideInTime(context, aggregate.statistic, values, span)).nullIf(values[0].isNull),
      );
    },
  };
}

const TMOVE: FunctionDefinition = {
  name: 'tmove',
  family: 'timeMoving',
  signature: 'T, X, window',
  summary: 'X of the last row that is at least window older than this one.',
  bind(call) {
    const { time, span } = readTime(call);
    const x = call.data('X');
    return call.state(x.type, [time, x], (context, [t, value]) => {
      const { k } = context;
      const now = risingTime(context, t);
      const { rows, lastLeft } = context.state(
        struct({ rows: queue(struct({ time: I64, value: cell(x.type) })), lastLeft: cell(x.type) }),
      );
      k.if(now.isValid, () => {
        const row = rows.push();
        row.time.set(now.data);
        row.value.set(value);
        k.while(
          () => hasLeft(rows.first.time.get(), now.data, span),
          () => {
            copy(lastLeft, rows.first.value);
            rows.popFirst();
          },
        );
      });
      return lastLeft.get().nullIf(now.isNull);
    });
  },
};

export const TIME_MOVING: readonly FunctionDefinition[] = [
  ...NAMES.map((name) => timeMoving(`tm${name}`, MEASURES[name])),
  TMOVE,
];
