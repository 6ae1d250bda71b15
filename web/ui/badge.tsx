import type { ComponentChildren, VNode } from 'preact';
import type { GraphDescription } from '../../src/protocol/index.js';
import { capitalized } from '../base/format.js';
import { Icon, type IconName } from './icon.js';

type GraphStatus = GraphDescription['status'];

export type Tone = 'neutral' | 'accent' | 'good' | 'warn' | 'bad' | 'violet' | 'rose';

export const STATUS_TONES: Record<GraphStatus, Tone> = {
  building: 'accent',
  running: 'good',
  stopped: 'neutral',
  error: 'warn',
  failed: 'bad',
  destroying: 'neutral',
  destroyed: 'neutral',
};

export function Badge({ tone = 'neutral', children }: { tone?: Tone; children: ComponentChildren }): VNode {
  return (
    <span class="badge" data-tone={tone}>
      {children}
    </span>
  );
}

export function Dot({ tone }: { tone: Tone }): VNode {
  return <span class="dot" data-tone={tone} />;
}

export function StatusBadge({ status }: { status: GraphStatus }): VNode {
  return (
    <Badge tone={STATUS_TONES[status]}>
      <Dot tone={STATUS_TONES[status]} />
      {capitalized(status)}
    </Badge>
  );
}

/** An icon on a tinted square. */
export function Tile({ icon, tone = 'neutral' }: { icon: IconName; tone?: Tone }): VNode {
  return (
    <span class="tile" data-tone={tone}>
      <Icon name={icon} />
    </span>
  );
}
