import type { ComponentChildren, VNode } from 'preact';
import type { Rates } from '../api/rates.js';
import { compact } from '../base/format.js';
import type { Tone } from './badge.js';

interface StatProps {
  readonly label: string;
  readonly value: string;
  readonly unit?: string;
  readonly tone?: Tone | false;
  readonly children?: ComponentChildren;
}

/** One figure of a `<dl class="stats">`. */
export function Stat({ label, value, unit, tone, children }: StatProps): VNode {
  return (
    <div class="stat" data-tone={tone || undefined}>
      <dt>{label}</dt>
      <dd>
        {value} {unit && <small>{unit}</small>}
        {children}
      </dd>
    </div>
  );
}

interface RateProps {
  readonly label: string;
  readonly rates: Rates;
  readonly counter: string;
  readonly unit?: string;
}

export function RateStat({ label, rates, counter, unit = 'rows/s' }: RateProps): VNode {
  return (
    <Stat label={label} value={compact(rates.of(counter))} unit={unit}>
      <Sparkline values={rates.course(counter)} />
    </Stat>
  );
}

const LEAST_STEPS = 10;

/** The recent course of a figure, from zero up, with the newest at the right. */
export function Sparkline({ values }: { values: readonly number[] }): VNode {
  const top = Math.max(...values) || 1;
  const step = 100 / Math.max(LEAST_STEPS, values.length - 1);
  const left = 100 - (values.length - 1) * step;
  const points = values.map((value, i) => `${left + i * step},${20 - (19 * value) / top}`).join(' ');
  return (
    <svg class="sparkline" viewBox="0 0 100 20" preserveAspectRatio="none" aria-hidden="true">
      <polygon points={`${left},20 ${points} 100,20`} />
      <polyline points={points} />
    </svg>
  );
}
