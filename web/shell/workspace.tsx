import type { VNode } from 'preact';
import { useErrorBoundary, useLayoutEffect, useRef } from 'preact/hooks';
import { useSession } from '../api/session.js';
import { usePoll, type Polled } from '../api/use-poll.js';
import { instant } from '../base/format.js';
import { route, type Route } from '../base/route.js';
import { useStore } from '../base/store.js';
import { readContents, type Contents } from '../catalog/contents.js';
import { Overview } from '../catalog/overview.js';
import { GraphPage } from '../graph/graph-page.js';
import { QueryPage } from '../query/query-page.js';
import { TablePage } from '../table/table-page.js';
import { Notice, Pending, Placeholder, Problem } from '../ui/states.js';
import { Sidebar } from './sidebar.js';

/** The sidebar, and the page that the address names. During an outage, what was last known stays in view. */
export function Workspace({ outage }: { outage: Error | undefined }): VNode {
  const { catalogs, time } = useSession();
  const address = useStore(route);
  const catalog = address.catalog ?? catalogs.at(0);
  const isKnown = catalog !== undefined && catalogs.includes(catalog);
  const contents = usePoll<Contents>(catalog ?? '', (signal, last) => readContents(catalog!, signal, last), !isKnown);

  const main = useRef<HTMLElement>(null);
  const page = `${address.catalog}/${address.section}/${address.name}`;
  const firstPage = useRef(page);
  useLayoutEffect(() => {
    // A link that went away with its page, or with the menu, would leave the focus nowhere.
    if (page !== firstPage.current && document.activeElement === document.body) main.current!.focus();
    firstPage.current = '';
    main.current!.scrollTo(0, 0);
  }, [page]);

  return (
    <div class={outage ? 'shell stale' : 'shell'}>
      <Sidebar
        catalog={isKnown ? catalog : undefined}
        contents={isKnown ? contents.value : undefined}
        isOnline={!outage}
        onSkip={() => main.current!.focus()}
      />
      <main ref={main} tabIndex={-1}>
        {outage && (
          <Notice icon="offline" tone="warn" title="Disconnected">
            {outage.message} This is how things stood at {instant(time).slice(11)} UTC. Reconnecting…
          </Notice>
        )}
        {catalog === undefined ? (
          <Placeholder isPage icon="overview" title="No catalogs yet">
            <p>
              The server is up. A catalog appears here as soon as your program calls{' '}
              <code>runtime.createCatalog()</code>.
            </p>
          </Placeholder>
        ) : isKnown ? (
          <Page key={page} address={address} catalog={catalog} contents={contents} />
        ) : (
          <Missing what="catalog" name={catalog} />
        )}
      </main>
    </div>
  );
}

function Page({ address, catalog, contents }: { address: Route; catalog: string; contents: Polled<Contents> }): VNode {
  const { section, name } = address;
  const [crash] = useErrorBoundary((error) => reportError(error)) as [Error | undefined, unknown];
  if (crash) return <Problem error={crash} />;
  if (!contents.value) return <Pending error={contents.error} />;
  if (section === 'query') return <QueryPage catalog={catalog} tables={contents.value.tables} />;
  if (!section || !name) return <Overview catalog={catalog} contents={contents.value} />;
  const { graphs, tables, rates } = contents.value;
  if (section === 'graphs') {
    const isListed = graphs.some((graph) => graph.name === name);
    if (!isListed) return <Missing what="graph" name={name} />;
    return <GraphPage name={{ catalog, graph: name }} onChange={contents.refresh} />;
  }
  if (section !== 'tables') return <Missing what="page" name={section} />;
  const table = tables.find((each) => each.name === name);
  return table ? <TablePage key={table.id} table={table} rates={rates} /> : <Missing what="table" name={name} />;
}

function Missing({ what, name }: { what: string; name: string }): VNode {
  return (
    <Placeholder isPage icon="search" title={`No such ${what}`}>
      <p>
        There is no {what} named <code>{name}</code> on this server.
      </p>
      <a class="button" href="#/">
        Go to the overview
      </a>
    </Placeholder>
  );
}
