/** What the tail and the chart have in common. */
import type { VNode } from 'preact';
import type { TableDescription } from '../../src/protocol/index.js';
import { Icon } from '../ui/icon.js';
import { Placeholder } from '../ui/states.js';

export function Pause({ isPaused, onChange }: { isPaused: boolean; onChange: (isPaused: boolean) => void }): VNode {
  return (
    <button class={isPaused ? 'button pause primary' : 'button pause'} onClick={() => onChange(!isPaused)}>
      <Icon name={isPaused ? 'play' : 'pause'} />
      {isPaused ? 'Resume' : 'Pause'}
    </button>
  );
}

export function NoRows({ table }: { table: TableDescription }): VNode {
  return (
    <Placeholder icon="table" title={table.nextOffset > 0 ? 'No rows are kept' : 'No rows yet'}>
      <p>Rows appear here as they are appended.</p>
    </Placeholder>
  );
}
