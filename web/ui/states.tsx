/** What stands in for content, or above it, when there is none or something is wrong. */
import type { ComponentChildren, VNode } from 'preact';
import { Silence } from '../api/request.js';
import { Tile, type Tone } from './badge.js';
import { Icon, type IconName } from './icon.js';

interface Message {
  readonly icon: IconName;
  readonly title: string;
  readonly tone?: Tone;
  readonly children?: ComponentChildren;
}

/** With `isPage`, it is all that the page holds, and its title is the page's. */
export function Placeholder({ icon, title, tone, isPage, children }: Message & { isPage?: boolean }): VNode {
  const Heading = isPage ? 'h1' : 'h2';
  return (
    <div class="placeholder">
      <Tile icon={icon} tone={tone} />
      <Heading>{title}</Heading>
      {children}
    </div>
  );
}

export function Notice({ icon, title, tone = 'neutral', control, children }: Message & { control?: VNode }): VNode {
  return (
    <div class="notice" data-tone={tone} role={tone === 'neutral' ? 'status' : 'alert'}>
      <Icon name={icon} />
      <div>
        <strong>{title}</strong> {children}
      </div>
      {control}
    </div>
  );
}

/** In place of what has not come yet. An outage has its own notice, and so counts as waiting. */
export function Pending({ error }: { error: Error | undefined }): VNode {
  if (error && !(error instanceof Silence)) return <Problem error={error} />;
  return (
    <div class="skeleton" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
      <i />
    </div>
  );
}

/** Says why what is in view has stopped changing. */
export function Problem({ error }: { error: Error | undefined }): VNode | null {
  if (!error || error instanceof Silence) return null;
  return (
    <Notice icon="alert" tone="bad" title="Could not load this">
      {error.message}
    </Notice>
  );
}
