/**
 * Keeps web pages from driving the server. A page on another site gives itself away by its Origin. One that has pointed
 * its own name at this machine (DNS rebinding) counts as the same site, and gives itself away by its Host.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { IDEMPOTENCY_KEY, PAGE_HEADERS, TRUNCATED_HEADER } from '../../protocol/index.js';
import type { Settings } from '../options.js';
import { Refusal } from './refusal.js';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(address: string): boolean {
  return address === '127.0.0.1' || LOOPBACK.check(address, isIP(address) === 6 ? 'ipv6' : 'ipv4');
}

export const PREFLIGHT_HEADERS = {
  'access-control-allow-methods': 'GET, POST, PUT, PATCH, DELETE',
  'access-control-allow-headers': `authorization, content-type, content-encoding, ${IDEMPOTENCY_KEY}`,
  'access-control-max-age': '600',
};

const EXPOSED_HEADERS = [...Object.values(PAGE_HEADERS), TRUNCATED_HEADER, 'retry-after'].join(', ');

export class SiteGuard {
  private readonly hosts: ReadonlySet<string>;
  private readonly origins: ReadonlySet<string>;

  constructor(
    { allowedHosts, allowedOrigins }: Settings,
    private readonly hasTokens: boolean,
  ) {
    this.hosts = new Set(['localhost', ...allowedHosts.map((name) => name.toLowerCase())]);
    this.origins = new Set(allowedOrigins);
    requireOption(hasTokens || !this.hosts.has('*'), 'allowedHosts may have "*" only together with a token');
  }

  /** Throws for a request that must not be served, and lets an allowed origin read the response. */
  check({ headers, socket }: IncomingMessage, response: ServerResponse): void {
    // An app that mounts the handler chooses its own address. A Unix socket has none.
    if (!this.hasTokens && socket.localAddress !== undefined && !isLoopback(socket.localAddress)) {
      throw new Refusal(403, 'ACCESS_DENIED', 'a server without tokens answers only on a loopback address');
    }
    const host = headers.host?.toLowerCase() ?? '';
    this.checkHost(host);
    const { origin } = headers;
    if (origin === undefined || origin === `http://${host}` || origin === `https://${host}`) return;
    if (!this.origins.has(origin)) {
      throw new Refusal(403, 'ACCESS_DENIED', `pages of ${show(origin)} may not call it. Add that to allowedOrigins`);
    }
    response.setHeader('access-control-allow-origin', origin);
    response.setHeader('access-control-expose-headers', EXPOSED_HEADERS);
    response.setHeader('vary', 'origin');
  }

  private checkHost(host: string): void {
    const [, bracketed, name = bracketed] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host) ?? [];
    // An address is not looked up, so nobody can point it elsewhere.
    if (name !== undefined && (isIP(name) > 0 || this.hosts.has(name) || this.hosts.has('*'))) return;
    const message = `the server does not answer to the name ${show(name ?? host)}. Add that to allowedHosts`;
    throw new Refusal(421, 'ACCESS_DENIED', message);
  }
}
