import { createHash, timingSafeEqual } from 'node:crypto';
import { requireOption } from '../../base/options.js';
import type { Access } from '../../protocol/index.js';
import { Refusal } from './refusal.js';

type Grant = Exclude<Access, 'open'>;

/** Digests have one length, so a comparison tells nothing of a token's length either. */
const digestOf = (token: string): Buffer => createHash('sha256').update(token).digest();

/** Who may do what. No message from here shows a token. */
export class Tokens {
  readonly secrets: readonly string[];
  private readonly digests: readonly (readonly [Grant, Buffer])[];

  constructor(option: unknown) {
    const isLeftOut = option === undefined;
    requireOption(isLeftOut || (typeof option === 'object' && option !== null), 'option tokens is { read, write }');
    const given = Object.entries(option ?? {}).filter(([, token]) => token !== undefined) as [Grant, string][];
    // As when an environment variable is not set. The server would be open to all.
    requireOption(isLeftOut || given.length > 0, 'option tokens holds no token. Give one, or leave the option out');
    for (const [name, token] of given) {
      requireOption(name === 'read' || name === 'write', 'option tokens takes only read and write');
      const isText = typeof token === 'string' && /^[!-~]+$/.test(token);
      requireOption(isText, `option tokens.${name} must be printable ASCII with no spaces, and not empty`);
    }
    this.secrets = given.map(([, token]) => token);
    requireOption(new Set(this.secrets).size === given.length, 'the read token and the write token must differ');
    this.digests = given.map(([name, token]) => [name, digestOf(token)]);
  }

  get areSet(): boolean {
    return this.secrets.length > 0;
  }

  /** What this Authorization header allows. Throws if that is less than is needed. */
  check(header: string | undefined, needed: Grant): Grant {
    if (!this.areSet) return 'write';
    const token = /^Bearer +(\S+)$/i.exec(header ?? '')?.[1];
    if (!token) throw new Refusal(401, 'ACCESS_DENIED', 'this needs a token, sent as "Authorization: Bearer <token>"');
    const digest = digestOf(token);
    const [match] = this.digests.filter(([, known]) => timingSafeEqual(known, digest));
    if (!match) throw new Refusal(401, 'ACCESS_DENIED', 'the token is not valid');
    if (needed === 'read' || match[0] === 'write') return match[0];
    throw new Refusal(403, 'ACCESS_DENIED', 'this needs the write token, and the token given only reads');
  }
}
