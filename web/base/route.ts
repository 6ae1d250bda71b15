/**
 * Everything that decides what is shown stands in the address, so that any view can be bookmarked. It stands after the
 * `#`, so the server needs no route for it and can mount the console under any path.
 */
import { Store } from './store.js';

type Params = Record<string, string | readonly string[] | undefined>;

export interface Route {
  readonly catalog: string | undefined;
  readonly section: string | undefined;
  readonly name: string | undefined;
  readonly params: URLSearchParams;
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function split(): [path: string, query: string] {
  const [, path, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash)!;
  return [path, query];
}

function parse(): Route {
  const [path, query] = split();
  const [catalog, section, name] = path.split('/').filter(Boolean).map(decode);
  return { catalog, section, name, params: new URLSearchParams(query) };
}

export const route = new Store(parse());
addEventListener('hashchange', () => route.set(parse()));

function address(path: string, params: Params, query = new URLSearchParams()): string {
  for (const [name, values] of Object.entries(params)) {
    query.delete(name);
    for (const value of [values ?? []].flat()) query.append(name, value);
  }
  return `#/${path}${query.size > 0 ? `?${query.toString()}` : ''}`;
}

export const catalogLink = (catalog: string): string => address(encodeURIComponent(catalog), {});

export const queryLink = (catalog: string): string => `${catalogLink(catalog)}/query`;

/** The page of a graph or table, by its full name. */
export function linkTo(fqn: string, params: Params = {}): string {
  const [catalog, kind, name] = fqn.split('.').map(encodeURIComponent);
  return address(`${catalog}/${kind === 'orca_graph' ? 'graphs' : 'tables'}/${name}`, params);
}

/** This page with some parameters changed. */
export function linkWith(params: Params): string {
  const [path, query] = split();
  return address(path, params, new URLSearchParams(query));
}

/** The token of a link that ends in `#token=...`. It is taken out of the address, so that no bookmark holds it. */
export function takeLinkedToken(): string | undefined {
  const linked = /^#token=(.+)$/.exec(location.hash)?.[1];
  if (linked === undefined) return undefined;
  history.replaceState(null, '', '#/');
  route.set(parse());
  return decode(linked);
}

/** Changes parameters without a new entry in the history. */
export function setParams(params: Params): void {
  history.replaceState(null, '', linkWith(params));
  route.set(parse());
}
