import type { VNode } from 'preact';

const circle = (x: number, y: number, r: number): string =>
  `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const FRAME = 'M4 2.5h8A1.5 1.5 0 0 1 13.5 4v8a1.5 1.5 0 0 1-1.5 1.5H4A1.5 1.5 0 0 1 2.5 12V4A1.5 1.5 0 0 1 4 2.5z';

/** Outlines on a grid of 16 by 16. */
const PATHS = {
  alert: 'M8 2.2 14.3 13.3H1.7zM8 6.5v3M8 11.4v.1',
  chart: 'M2.5 2.5v11h11M5 10l2.5-3.5 2.5 2 3.5-4.5',
  checkpoint: 'M4 14V2.5M4 3h8.5l-2 3 2 3H4',
  close: 'M4 4l8 8M12 4l-8 8',
  engine: 'M9 1.8 3.2 9h4.3L7 14.2 12.8 7H8.5z',
  fit: 'M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10',
  function: 'M11.5 2.5C9 2 8.5 3.5 8 8s-1 6-3.5 5.5M5 7h6',
  graph: `${circle(3.5, 8, 1.8)}${circle(12.3, 3.8, 1.8)}${circle(12.3, 12.2, 1.8)}M5.2 7.2l5.4-2.6M5.2 8.8l5.4 2.6`,
  join: 'M2 4h2.5C7 4 7 8 9.5 8H14M2 12h2.5C7 12 7 8 9.5 8M11.5 5.5 14 8l-2.5 2.5',
  lock: 'M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2',
  menu: 'M2.5 4h11M2.5 8h11M2.5 12h11',
  minus: 'M3.5 8h9',
  moon: 'M13.5 9.5A5.8 5.8 0 1 1 6.5 2.5a5 5 0 0 0 7 7z',
  offline: `${circle(8, 8, 5.8)}M4 4l8 8`,
  overview: `${FRAME}M8 2.5v11M2.5 8h11`,
  pause: 'M5.5 3.5v9M10.5 3.5v9',
  play: 'M4.5 3v10l8-5z',
  plus: 'M3.5 8h9M8 3.5v9',
  query: `${FRAME}M5 6l2.2 2L5 10M8.8 10.2H11`,
  retry: 'M13 9a5.1 5.1 0 1 1-1.4-4.6L13 5.8M13.2 2.5V6H9.7',
  search: `${circle(7, 7, 4.5)}M10.5 10.5l3 3`,
  sink: 'M6.5 2.5h-4v11h4M6 8h8M11 5l3 3-3 3',
  source: 'M9.5 2.5h4v11h-4M2 8h8M7 5l3 3-3 3',
  split: 'M2 8h4.5C9 8 9 4 11.5 4H14M6.5 8C9 8 9 12 11.5 12H14',
  stop: 'M4 4h8v8H4z',
  sun: `${circle(8, 8, 2.7)}M8 1.5v1.2M8 13.3v1.2M1.5 8h1.2M13.3 8h1.2M3.4 3.4l.9.9M11.7 11.7l.9.9M3.4 12.6l.9-.9M11.7 4.3l.9-.9`,
  table: `${FRAME}M2.5 6.3h11M6.3 6.3v7.2`,
  turn: 'M3 2.5V10a2 2 0 0 0 2 2h8M10.5 9.5 13 12l-2.5 2.5',
  window: `${circle(8, 8, 5.8)}M8 4.8V8l2.2 1.4`,
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

/** A button that shows only an icon. */
export function IconButton(props: { icon: IconName; label: string; onClick: () => void; expanded?: boolean }): VNode {
  const { icon, label, onClick, expanded } = props;
  return (
    <button class="button quiet" aria-label={label} title={label} aria-expanded={expanded} onClick={onClick}>
      <Icon name={icon} />
    </button>
  );
}
