import { z } from 'zod';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { isEventClass } from '../events/event.js';
import type { EventClass } from '../events/types.js';
import { scheduleOption, spanOption, type Schedule, type Span } from '../time.js';
import type { ConditionParams } from './condition.js';
import { ANY } from './matcher.js';

/** Any function of the user's. It is called on its monitor. */
export type Handler = (...args: unknown[]) => unknown;

interface CommonOptions<Args extends readonly unknown[]> {
  /** By default the condition's text, else the type, else `timer`, with a number if that is in use. */
  readonly name?: string;
  /** How often it fires before it is removed: `'all'`, the default, or a count. */
  readonly times?: number | 'all';
  /** Passed to the handler and to a predicate, after any event. A checkpoint holds them, as it cannot a closure. */
  readonly args?: readonly [...Args];
}

interface MatchOptions<Type, Event, Args extends readonly unknown[]> extends CommonOptions<Args> {
  /** The type to match, as its class or its name, or `'any'`. */
  readonly eventType: Type;
  /** A BOOL formula such as `Stock.price > 10`, or a predicate. */
  readonly condition?: string | NoInfer<(event: Event, ...args: Args) => boolean>;
  /** Values that the formula may name, as `id` in `Payment.orderId == id`. */
  readonly params?: ConditionParams;
}

/** The options of a listener whose handler gets each event that matches. */
export interface EventListenerOptions<Type, Event, Args extends readonly unknown[] = []> extends MatchOptions<
  Type,
  Event,
  Args
> {
  /** Matches fire until this long after it was added. Then it goes, silently. */
  readonly within?: Span;
  readonly exceedTime?: undefined;
}

/** The options of a listener whose handler runs if no event has matched in time. */
export interface AbsenceListenerOptions<Type, Event, Args extends readonly unknown[] = []> extends MatchOptions<
  Type,
  Event,
  Args
> {
  readonly exceedTime: Span;
}

/** The options of a timer: every `wait` from when it was added, or at the seconds of a schedule. */
export type TimerOptions<Args extends readonly unknown[] = []> = CommonOptions<Args> &
  ({ readonly wait: Span; readonly at?: undefined } | { readonly at: Schedule; readonly wait?: undefined });

export const eventTypeOption = z.custom<EventClass | string>(
  (given) => typeof given === 'string' || isEventClass(given),
  'expected an event type or its name',
);

export const CONDITION_OPTIONS = {
  condition: z
    .custom<string | Handler>(
      (given) => ['string', 'function'].includes(typeof given),
      'expected a formula or a function',
    )
    .optional(),
  params: z
    .custom<ConditionParams>((given) => typeof given === 'object' && given !== null, 'expected an object')
    .optional(),
};

const OPTIONS = optionsOf({
  ...CONDITION_OPTIONS,
  eventType: eventTypeOption.optional(),
  name: z.string().min(1).optional(),
  times: z.union([z.literal('all'), z.int().positive()], 'expected "all" or a count from 1').optional(),
  wait: spanOption.optional(),
  at: scheduleOption.optional(),
  within: spanOption.optional(),
  exceedTime: spanOption.optional(),
  args: z.array(z.unknown()).optional(),
});

export type ListenerOptions = z.output<typeof OPTIONS>;

export function parseListenerOptions(given: unknown): ListenerOptions {
  const options = parseOptions(OPTIONS, given);
  const { eventType, condition, params, wait, at, within, exceedTime } = options;
  const timings = [wait, at, within, exceedTime].filter((timing) => timing !== undefined);
  requireOption(timings.length <= 1, 'give at most one of wait, at, within and exceedTime');
  if (wait === undefined && at === undefined) requireOption(eventType !== undefined, 'give eventType, wait or at');
  else requireOption((eventType ?? condition) === undefined, 'a timer with wait or at takes no eventType or condition');
  checkParams(options);
  requireOption(eventType !== ANY || typeof condition !== 'string', 'a formula needs one eventType. Use a predicate');
  // The caller may change its object afterwards.
  if (params) options.params = { ...params };
  return options;
}

export function checkParams({ condition, params }: Pick<ListenerOptions, 'condition' | 'params'>): void {
  requireOption(params === undefined || typeof condition === 'string', 'option params needs a formula as condition');
}
