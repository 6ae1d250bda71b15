/** One column's chart. The plots of a page share their cursor. */
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { isDated } from '../../src/data/types.js';
import { measured, tickText, whole } from '../base/format.js';
import { useStore } from '../base/store.js';
import { colorOf, theme } from '../base/theme.js';
import type { Column } from '../table/columns.js';
import type { Series } from './points.js';

const [SECOND, MINUTE, DAY] = [1000, 60_000, 86_400_000];

/** ISO text, as fine as `step` milliseconds call for. */
function timeText(millis: number, step: number): [date: string, clock: string] {
  const [date, clock] = new Date(millis).toISOString().split('T');
  return [date, step >= DAY ? '' : clock.slice(0, step >= MINUTE ? 5 : step >= SECOND ? 8 : 12)];
}

function timeTicks(hasDate: boolean): uPlot.Axis.DynamicValues {
  return (_plot, ticks, _axis, _space, step) => {
    const texts = ticks.map((tick) => timeText(tick, step));
    return texts.map(([date, clock], i) =>
      [clock, hasDate && date !== texts[i - 1]?.[0] ? date : ''].filter(Boolean).join('\n'),
    );
  };
}

function optionsOf(time: Column | undefined, colorVariable: string, onCursor: (index?: number) => void): uPlot.Options {
  const color = colorOf(colorVariable);
  const axis = {
    stroke: colorOf('--muted'),
    font: '11px Inter, system-ui, sans-serif',
    grid: { stroke: colorOf('--line'), width: 1 },
    ticks: { show: false },
  };
  const edge = { width: 0, points: { show: false } };
  const along = time ? { values: timeTicks(isDated(time.type)) } : { incrs: WHOLE_STEPS };
  return {
    width: 0,
    height: 0,
    ms: 1,
    tzDate: (millis) => uPlot.tzDate(new Date(millis), 'Etc/UTC'),
    padding: [8, 28, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, sync: { key: 'charts' }, points: { show: false } },
    scales: { x: { time: time !== undefined } },
    axes: [
      { ...axis, ...along, space: 96, size: 40 },
      { ...axis, size: 66, space: 36, values: (_, ticks) => ticks.map(tickText) },
    ],
    series: [{}, { stroke: color, width: 1.5, points: { size: 4, fill: color } }, edge, edge],
    bands: [{ series: [2, 3], fill: color.replace('rgb(', 'rgba(').replace(')', ', 0.14)') }],
    hooks: { setCursor: [({ cursor }) => onCursor(cursor.idx ?? undefined)] },
  };
}

const WHOLE_STEPS = Array.from({ length: 48 }, (_, i) => [1, 2, 5][i % 3] * 10 ** Math.floor(i / 3));

interface PlotProps {
  readonly column: Column;
  readonly time: Column | undefined;
  readonly xs: number[];
  readonly series: Series;
  readonly colorVariable: string;
}

export function Plot({ column, time, xs, series, colorVariable }: PlotProps): VNode {
  const area = useRef<HTMLDivElement>(null);
  const [plot, setPlot] = useState<uPlot>();
  const [hovered, setHovered] = useState<number>();
  const shownTheme = useStore(theme);
  const { mean, least, greatest } = series;

  useLayoutEffect(() => {
    const made = new uPlot(optionsOf(time, colorVariable, setHovered), [[], [], [], []], area.current!);
    const observer = new ResizeObserver(([{ contentRect }]) => made.setSize(contentRect));
    observer.observe(area.current!);
    setPlot(made);
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [time?.name, colorVariable, shownTheme]);
  useLayoutEffect(() => plot?.setData([xs, mean, greatest, least]), [plot, xs, series]);

  const index = Math.min(hovered ?? Infinity, xs.length - 1);
  const extreme = (values: Series['mean'], pick: typeof Math.min): number | undefined => {
    const present = values.filter((value) => value !== null);
    return present.length > 0 ? pick(...present) : undefined;
  };
  return (
    <figure class="plot" style={{ '--series': `var(${colorVariable})` }}>
      <figcaption>
        <h2 class="clip">{column.name}</h2>
        <p>
          <strong>{measured(mean[index])}</strong> at <code>{placeText(xs[index], time)}</code>
        </p>
        <p class="push">
          least {measured(extreme(least, Math.min))}, greatest {measured(extreme(greatest, Math.max))}
        </p>
      </figcaption>
      <div ref={area} class="plot-area" role="img" aria-label={`${column.name} by ${time?.name ?? 'arrival'}`} />
    </figure>
  );
}

function placeText(x: number, time: Column | undefined): string {
  if (!time) return `row ${whole(x)}`;
  const [date, clock] = timeText(x, x % SECOND === 0 ? SECOND : 1);
  return isDated(time.type) ? `${date} ${clock}` : clock;
}
