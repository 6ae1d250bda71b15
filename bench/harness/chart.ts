/** Every contender's speed on one logarithmic axis, as an SVG that suits a light or a dark page. */
import { median } from '../support/measure.js';
import type { Outcome, Timing } from './race.js';

const [WIDTH, LEFT, RIGHT, TOP, ROW] = [840, 104, 24, 64, 30];
const TICKS = [0.1, 0.3, 1, 3, 10, 30, 100, 300];
const [LEAST, MOST] = [0.08, 400];

const CIRCLE = 'M-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0';
const SQUARE = 'M-4.5 -4.5h9v9h-9z';
const DIAMOND = 'M0 -6l6 6l-6 6l-6 -6z';
const TRIANGLE = 'M0 -6l6 10h-12z';

/** Shapes differ as well as colours. A hollow mark is the faster form of the same rival. */
const MARKS: Record<string, { readonly path: string; readonly colour: string; readonly isHollow?: boolean }> = {
  C: { path: 'M-1.5 -8h3v16h-3z', colour: '#8b949e' },
  Flink: { path: SQUARE, colour: '#d55e00' },
  'Flink chained': { path: SQUARE, colour: '#d55e00', isHollow: true },
  Polars: { path: TRIANGLE, colour: '#009e73' },
  DuckDB: { path: 'M0 6l6 -10h-12z', colour: '#b8860b' },
  'RxJS groupBy': { path: DIAMOND, colour: '#cc79a7' },
  'RxJS Map': { path: DIAMOND, colour: '#cc79a7', isHollow: true },
  orcastream: { path: CIRCLE, colour: '#1f6feb' },
};

const STYLE = `text{font:12px system-ui,sans-serif;fill:#424a53}line{stroke:#d8dee4}
@media(prefers-color-scheme:dark){text{fill:#c9d1d9}line{stroke:#30363d}}`;

export function chartOf(outcomes: readonly Outcome[]): string {
  const bottom = TOP + ROW * (outcomes.length - 0.5);
  const parts = [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 44}" role="img">`,
    '<title>Millions of rows a second, by workload and contender</title>',
    `<style>${STYLE}</style>`,
    ...legend(),
    ...TICKS.flatMap((tick) => [
      `<line x1="${xOf(tick)}" x2="${xOf(tick)}" y1="${TOP - ROW / 2}" y2="${bottom}"/>`,
      label(String(tick), xOf(tick), bottom + 12, 'middle'),
    ]),
    label('million rows a second on one core, logarithmic', (LEFT + WIDTH - RIGHT) / 2, bottom + 32, 'middle'),
    ...outcomes.flatMap((outcome, i) => rowOf(outcome, TOP + ROW * i)),
    '</svg>',
  ];
  return `${parts.join('\n')}\n`;
}

function legend(): string[] {
  let x = LEFT;
  return Object.keys(MARKS)
    .reverse()
    .flatMap((name) => {
      const start = x;
      x += 34 + 6.2 * name.length;
      return [mark(name, start, 20), label(name, start + 11, 20, 'start')];
    });
}

function rowOf({ workload, rows, ours, rivals }: Outcome, y: number): string[] {
  const place = ({ name, seconds }: Timing): string => mark(name, xOf(rows / median(seconds) / 1e6), y);
  const rule = `<line x1="${LEFT}" x2="${WIDTH - RIGHT}" y1="${y}" y2="${y}"/>`;
  return [label(workload, LEFT - 12, y, 'end'), rule, ...[...rivals, ours[0]].map(place)];
}

function xOf(speed: number): number {
  const share = Math.log(speed / LEAST) / Math.log(MOST / LEAST);
  return Math.round(LEFT + (WIDTH - LEFT - RIGHT) * Math.min(1, Math.max(0, share)));
}

function mark(name: string, x: number, y: number): string {
  const { path, colour, isHollow } = MARKS[name];
  const paint = `fill="${isHollow ? 'none' : colour}" stroke="${colour}" stroke-width="1.5"`;
  return `<path transform="translate(${Math.round(x)} ${y})" d="${path}" ${paint}/>`;
}

function label(text: string, x: number, y: number, anchor: 'start' | 'middle' | 'end'): string {
  return `<text x="${Math.round(x)}" y="${y + 4}" text-anchor="${anchor}">${text}</text>`;
}
