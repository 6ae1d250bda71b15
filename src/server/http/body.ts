/** Reads a request's body. Every byte is counted as it comes, and again as it is decompressed. */
import type { IncomingMessage } from 'node:http';
import { finished, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { messageOf, OrcaError, show } from '../../base/errors.js';
import { ignore } from '../../base/promises.js';
import type { Limits } from '../../protocol/index.js';
import type { Share } from './budget.js';
import { checkLimit, Refusal } from './refusal.js';

/** How long a body that is held in memory may take, and an upload may be silent. */
export const PATIENCE_MS = 300_000;
const CHUNKS = { chunkSize: 2 ** 18 };
const DECOMPRESSORS = new Map<string, () => Transform>([
  ['gzip', () => createGunzip(CHUNKS)],
  ['deflate', () => createInflate(CHUNKS)],
  ['br', () => createBrotliDecompress(CHUNKS)],
]);

export interface BodyRules {
  readonly limits: Limits;
  readonly limit: 'bodyBytes' | 'uploadBytes' | 'commandBytes' | 'requestBytes';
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
  const chunks: Buffer[] = [];
  // A body in memory holds its share of the budget, so it has little time in all.
  const timer = request.complete ? undefined : setTimeout(() => request.destroy(), PATIENCE_MS);
  try {
    await streamBody(request, rules, (chunk) => {
      rules.share?.add(chunk.length);
      chunks.push(chunk);
    });
  } finally {
    clearTimeout(timer);
  }
  return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
}

/** Gives `take` each chunk of the decompressed body. */
export async function streamBody(
  request: IncomingMessage,
  rules: BodyRules,
  take: (chunk: Buffer) => void,
): Promise<void> {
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
  if (!decompress) return collect(request, rules, 'the body', take);
  const plain = request.pipe(decompress());
  const unpacked = collect(plain, rules, 'the decompressed body', take);
  try {
    await Promise.all([unpacked, collect(request, rules, 'the body', ignore)]);
  } finally {
    request.unpipe(plain).resume();
    plain.destroy();
  }
}

/** Leaves the stream open when it gives up, since the refusal has to travel on the same socket. */
function collect(
  stream: Readable,
  { limits, limit }: BodyRules,
  what: string,
  take: (chunk: Buffer) => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    let size = 0;
    const settle = (error?: Error | null): void => {
      stream.off('data', keep);
      if (error) reject(error);
      else resolve();
    };
    const keep = (chunk: Buffer): void => {
      try {
        checkLimit(limits, limit, (size += chunk.length), `bytes in ${what}`);
        take(chunk);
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
