/** A schedule as the kernel sees it. That of a grid is arithmetic, and any other is asked in TypeScript. */
import type { Expr } from '../../../kernel/expr.js';
import type { Tick } from '../../common/ticks.js';
import type { KeyedKernel } from '../loop/keyed-kernel.js';
import type { Schedule } from './schedule.js';

export interface ScheduleCode {
  /** `forever` if that is not known yet. */
  after(end: Expr): Expr;
  isLast(end: Expr): Expr;
  dueAt(end: Expr, delay: Expr): Expr;
  outputTime(end: Expr): Expr;
}

export function scheduleCode({ k, axis }: KeyedKernel, schedule: Schedule): ScheduleCode {
  const { slicing, outputLead } = schedule;
  if (outputLead !== undefined && slicing.isEndless) {
    return {
      after: (end) => end.add(slicing.step),
      isLast: () => k.i32(0),
      dueAt: (end, delay) => end.add(delay.max(slicing.lag)),
      outputTime: (end) => end.sub(outputLead),
    };
  }
  const ask = (question: (end: Tick, delay: Tick) => Tick, ...args: Expr[]): Expr =>
    k.call(axis.numberType, question, args);
  return {
    after: (end) => ask((at) => slicing.after(at) ?? axis.forever, end),
    isLast: (end) => k.call('i32', (at: Tick) => Number(slicing.isLast(at)), [end]),
    dueAt: (end, delay) => ask((at, by) => schedule.dueAt(at, by), end, delay),
    outputTime: (end) => ask((at) => schedule.outputTime(at), end),
  };
}
