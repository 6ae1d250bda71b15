import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { token } from '../api/request.js';
import { useIsCluster, useSession } from '../api/session.js';
import { perSecond } from '../base/format.js';
import { catalogLink, linkTo, queryLink, route } from '../base/route.js';
import { useStore } from '../base/store.js';
import { theme, toggleTheme } from '../base/theme.js';
import type { Contents } from '../catalog/contents.js';
import { Dot, STATUS_TONES } from '../ui/badge.js';
import { Icon, IconButton } from '../ui/icon.js';
import { Select } from '../ui/select.js';

interface SidebarProps {
  readonly catalog: string | undefined;
  readonly contents: Contents | undefined;
  readonly isOnline: boolean;
  readonly onSkip: () => void;
}

export function Sidebar({ catalog, contents, isOnline, onSkip }: SidebarProps): VNode {
  const { catalogs } = useSession();
  const isCluster = useIsCluster();
  const { section, name } = useStore(route);
  // Only in a narrow window is it ever closed.
  const [isOpen, setOpen] = useState(false);
  useEffect(() => setOpen(false), [section, name]);
  return (
    <header class={isOpen ? 'sidebar open' : 'sidebar'}>
      <button class="button skip" onClick={onSkip}>
        Skip to content
      </button>
      <div class="brand">
        <a href="#/">
          <img src="icon.svg" alt="" width={24} height={24} />
          orcastream
        </a>
        <IconButton icon="menu" label="Menu" expanded={isOpen} onClick={() => setOpen(!isOpen)} />
      </div>
      <div class="sidebar-body">
        <nav aria-label="Catalog">
          {catalog && (
            <>
              <Select
                label="Catalog"
                value={catalog}
                options={catalogs.map((each) => [each, each])}
                onChange={(each) => location.assign(catalogLink(each))}
              />
              <Item href={catalogLink(catalog)} isCurrent={!name && section !== 'query'}>
                <Icon name="overview" /> Overview
              </Item>
              {!isCluster && (
                <Item href={queryLink(catalog)} isCurrent={section === 'query'}>
                  <Icon name="query" /> Query
                </Item>
              )}
            </>
          )}
          {contents && <Lists contents={contents} />}
        </nav>
        <Foot isOnline={isOnline} />
      </div>
    </header>
  );
}

/** Not by `scrollIntoView`, which would also move the place from which Tab starts. */
function bringIntoView({ offsetTop, offsetHeight, parentElement }: HTMLElement): void {
  const list = parentElement!;
  const isSeen = offsetTop >= list.scrollTop && offsetTop + offsetHeight <= list.scrollTop + list.clientHeight;
  if (!isSeen) list.scrollTop = offsetTop - list.clientHeight / 2;
}

function Item(props: { href: string; isCurrent: boolean; children: ComponentChildren }): VNode {
  const link = useRef<HTMLAnchorElement>(null);
  useEffect(() => {
    if (props.isCurrent) bringIntoView(link.current!);
  }, [props.isCurrent]);
  return (
    <a ref={link} class="nav-item" href={props.href} aria-current={props.isCurrent ? 'page' : undefined}>
      {props.children}
    </a>
  );
}

function Lists({ contents: { graphs, tables, rates } }: { contents: Contents }): VNode {
  const { section, name: current } = useStore(route);
  // A cluster's tables count offsets, and there is no room here to say so.
  const hasRates = !useIsCluster();
  const none = <p class="nav-item muted">None</p>;
  return (
    <>
      <h2>Graphs</h2>
      {graphs.length === 0 && none}
      {graphs.map(({ fqn, name, status }) => (
        <Item key={fqn} href={linkTo(fqn)} isCurrent={section === 'graphs' && name === current}>
          <Icon name="graph" />
          <span class="clip">{name}</span> <small class={status === 'running' ? 'unseen' : 'push'}>{status}</small>
          <span class={status === 'running' ? 'status push' : 'status'}>
            <Dot tone={STATUS_TONES[status]} />
          </span>
        </Item>
      ))}
      <h2>Tables</h2>
      {tables.length === 0 && none}
      {tables.map(({ id, fqn, name }) => (
        <Item key={fqn} href={linkTo(fqn)} isCurrent={section === 'tables' && name === current}>
          <Icon name="table" />
          <span class="clip">{name}</span>
          {/* Hidden, or a screen reader would read the focused link out again each second. */}
          <small class="push" aria-hidden="true">
            {hasRates && rates.of(id) ? perSecond(rates.of(id)) : ''}
          </small>
        </Item>
      ))}
    </>
  );
}

function Foot({ isOnline }: { isOnline: boolean }): VNode {
  const { info } = useSession();
  const isDark = useStore(theme) === 'dark';
  return (
    <div class="sidebar-foot">
      <p role="status" title={`orcastream ${info.version}`}>
        <Dot tone={isOnline ? 'good' : 'warn'} />
        {!isOnline ? 'Reconnecting…' : info.access === 'read' ? 'Read-only' : 'Connected'}
      </p>
      {token.value && <IconButton icon="lock" label="Forget the token" onClick={() => token.set(undefined)} />}
      <IconButton
        icon={isDark ? 'sun' : 'moon'}
        label={`Switch to the ${isDark ? 'light' : 'dark'} theme`}
        onClick={toggleTheme}
      />
    </div>
  );
}
