import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { ServerInfo } from '../../src/protocol/index.js';
import { request } from './request.js';

/** What holds for the whole server. */
export interface Session {
  readonly info: ServerInfo;
  readonly catalogs: readonly string[];
  /** When the server last answered. */
  readonly time: number;
}

export async function readSession(signal: AbortSignal): Promise<Session> {
  const info = await request('info', {}, { signal });
  const { catalogs } = await request('listCatalogs', {}, { signal });
  return { info, catalogs: catalogs.map(({ name }) => name), time: Date.now() };
}

export const SessionContext = createContext<Session | undefined>(undefined);

export const useSession = (): Session => useContext(SessionContext)!;

export const useIsCluster = (): boolean => useSession().info.backend === 'cluster';
