import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { OrcaError, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { FORMAT_OPTIONS, type FormatOptions } from '../../formats/options.js';
import { IDEMPOTENCY_KEY, MEDIA, type Appended } from '../../protocol/index.js';
import type { Receipt } from '../backend.js';
import { mediaTypeOf, readBody, unsupportedType } from '../http/body.js';
import { Refusal } from '../http/refusal.js';
import { decodeRows, DECODERS } from '../rows/decode.js';
import type { Call } from './call.js';
import { tableOf } from './tables.js';

const MOST_KEY_CHARACTERS = 255;
const READER_OPTIONS = optionsOf(FORMAT_OPTIONS);

export async function append(call: Call<'append'>): Promise<Appended> {
  const { exchange, limits, query } = call;
  const { request } = exchange;
  const type = mediaTypeOf(request);
  const decoder = DECODERS.get(type);
  if (!decoder) throw unsupportedType(type, [MEDIA.json, MEDIA.jsonLines, MEDIA.csv, MEDIA.arrow]);
  const key = idempotencyKeyOf(request);
  const isForCsv = [query.delimiter, query.header, query.skipRows].some((option) => option !== undefined);
  requireOption(!isForCsv || type === MEDIA.csv, 'delimiter, header and skipRows are options of CSV');
  const options = readerOptions(request, query);
  const table = await tableOf(call);
  const share = call.uploads.share();
  try {
    const bytes = await readBody(request, { limits, limit: 'bodyBytes', share });
    const batch = await decodeRows(decoder, { bytes, fields: table.fields, options, limits }, share);
    const receipt = key === undefined ? undefined : receiptOf(key, bytes);
    return { rows: batch.length, duplicate: await withReuseRefused(table.append(batch, receipt, exchange.signal)) };
  } finally {
    share.release();
  }
}

export function idempotencyKeyOf({ headers }: IncomingMessage): string | undefined {
  const key = headers[IDEMPOTENCY_KEY] as string | undefined;
  const isKeyValid = key === undefined || (key.length > 0 && key.length <= MOST_KEY_CHARACTERS);
  requireOption(isKeyValid, `an Idempotency-Key has 1 to ${MOST_KEY_CHARACTERS} characters`);
  return key;
}

export function withReuseRefused<T>(write: Promise<T>): Promise<T> {
  return write.catch((error: unknown) => {
    const isReused = error instanceof OrcaError && error.code === 'ALREADY_EXISTS';
    throw isReused ? new Refusal(422, error.code, error.message) : error;
  });
}

export function readerOptions({ headers }: IncomingMessage, query: object): FormatOptions {
  const charset = /;\s*charset="?([^\s";]+)/i.exec(headers['content-type']!)?.[1];
  return within('the query', () => parseOptions(READER_OPTIONS, { encoding: charset, ...query }));
}

/** Short, since thousands are stored with a table. 132 bits of a key still never collide. */
export function receiptOf(key: string, body: string | Buffer): Receipt {
  const digest = (data: string | Buffer): string => createHash('sha256').update(data).digest('base64');
  return { key: digest(key).slice(0, 22), body: digest(body).slice(0, 12) };
}
