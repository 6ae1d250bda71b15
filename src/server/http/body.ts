/** Reads a request's body. Every byte is counted as it comes, and again as it is decompressed. */
import type { IncomingMessage } from 'node:http';
import { finished, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { messageOf, OrcaError, show } from '../../base/errors.js';
import type { Limits } from '../../protocol/index.js';
import type { Share } from './budget.js';
import { checkLimit, Refusal } from './refusal.js';

const CHUNKS = { chunkSize: 2 ** 18 };
const DECOMPRESSORS = new Map<string, () => Transform>([
  ['gzip', () => createGunzip(CHUNKS)],
  ['deflate', () => createInflate(CHUNKS)],
  ['br', () => createBrotliDecompress(CHUNKS)],
]);

export interface BodyRules {
  readonly limits: Limits;
  readonly limit: 'bodyBytes' | 'commandBytes' | 'requestBytes';
  readonly share?: Share;
}

/** The Content-Type without its parameters, or '' for none. */
export function mediaTypeOf({ headers }: IncomingMessage): string {
  return (headers['content-type'] ?? '').split(';')[0].trim().toLowerCase();
}

export function unsupportedType(type: string, supported: readonly string[]): Refusal {
  const found = type ? `the Content-Type is ${show(type)}` : 'the body has no Content-Type';
  return new Refusal(415, 'UNSUPPORTED', `${found}. Send ${supported.join(' or ')}`);
}

export async function readBody(request: IncomingMessage, rules: BodyRules): Promise<Buffer> {
  const { 'content-length': length = '0', 'content-encoding': named } = request.headers;
  const encoding = named?.toLowerCase() || 'identity';
  const decompress = DECOMPRESSORS.get(encoding);
  if (!decompress && encoding !== 'identity') {
    throw new Refusal(415, 'UNSUPPORTED', `the Content-Encoding is ${show(encoding)}. Send gzip, deflate, br or none`);
  }
  checkLimit(rules.limits, rules.limit, Number(length), 'bytes in the body');
  if (request.readableDidRead) {
    throw new OrcaError('INTERNAL', 'the app has read the body already. Mount the handler before any body parser');
  }
  const sent = await collect(request, rules, 'the body');
  if (!decompress) return sent;
  const plain = decompress().end(sent);
  return collect(plain, rules, 'the decompressed body').finally(() => plain.destroy());
}

/** Leaves the stream open when it gives up, since the refusal has to travel on the same socket. */
function collect(stream: Readable, { limits, limit, share }: BodyRules, what: string): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const settle = (error?: Error | null): void => {
      stream.off('data', keep);
      const kept = chunks.splice(0);
      if (error) reject(error);
      else resolve(kept.length === 1 ? kept[0] : Buffer.concat(kept));
    };
    const keep = (chunk: Buffer): void => {
      try {
        checkLimit(limits, limit, (size += chunk.length), `bytes in ${what}`);
        share?.add(chunk.length);
        chunks.push(chunk);
      } catch (error) {
        settle(error as Error);
      }
    };
    stream.on('data', keep);
    finished(stream, { writable: false }, (error) =>
      settle(error && new OrcaError('INVALID_VALUE', `${what} is damaged or cut short (${messageOf(error)})`)),
    );
  });
}
