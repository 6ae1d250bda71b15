import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { TableDescription } from '../../src/protocol/index.js';
import { request } from '../api/request.js';
import { usePoll } from '../api/use-poll.js';
import { route, setParams } from '../base/route.js';
import { savedText } from '../base/saved.js';
import { useStore } from '../base/store.js';
import { Badge } from '../ui/badge.js';
import { Icon } from '../ui/icon.js';
import { PageHeader } from '../ui/page.js';
import { Results, summaryOf } from './results.js';
import { sampleOf, Schemas } from './schemas.js';
import { useQuery } from './use-query.js';

/** So that a look at another page does not cost the query. */
const draft = savedText('sessionStorage', 'orcastream.query');

/** The address holds the last query that was run. Opening it runs nothing, since a query may be heavy. */
export function QueryPage({ catalog, tables }: { catalog: string; tables: readonly TableDescription[] }): VNode {
  const linked = useStore(route).params.get('q');
  const [text, setText] = useState(linked ?? draft.value ?? '');
  useLayoutEffect(() => void (linked !== null && setText(linked)), [linked]);
  useLayoutEffect(() => draft.set(text), [text]);
  const history = usePoll(catalog, (signal) => request('listHistory', { catalog }, { signal })).value?.tables ?? [];
  const { outcome, isRunning, run, cancel } = useQuery(catalog);
  const isBlank = text.trim() === '';

  const start = (query: string): void => {
    if (query.trim() === '') return;
    setText(query);
    setParams({ q: query });
    run(query);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === 'Escape') cancel();
    if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    start(text);
  };
  const example = [...tables, ...history].at(0);

  return (
    <>
      <PageHeader title="Query">
        <Badge>SQL</Badge>
      </PageHeader>
      <div class="query">
        <div class="query-work">
          <textarea
            class="field"
            aria-label="SQL"
            placeholder={example ? sampleOf(example) : 'select 1'}
            spellcheck={false}
            autocapitalize="off"
            value={text}
            onInput={(event) => setText(event.currentTarget.value)}
            onKeyDown={onKeyDown}
          />
          <div class="toolbar">
            <button
              class={isRunning ? 'button run' : 'button run primary'}
              aria-disabled={isBlank && !isRunning}
              onClick={() => (isRunning ? cancel() : start(text))}
            >
              <Icon name={isRunning ? 'stop' : 'play'} /> {isRunning ? 'Cancel' : 'Run'}
            </button>
            <p class="muted" role="status">
              {isRunning ? 'Running…' : summaryOf(outcome)}
            </p>
            <small class="muted push">Ctrl or ⌘ + Enter</small>
          </div>
          <Results outcome={outcome} />
        </div>
        <Schemas tables={{ orca_table: tables, orca_history: history }} onSample={(table) => start(sampleOf(table))} />
      </div>
    </>
  );
}
