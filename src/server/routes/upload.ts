/** A write to a history table. The body goes to a file first, since Parquet and HDF5 cannot be read in one pass. */
import { createHash } from 'node:crypto';
import { appendFileSync, closeSync, openSync } from 'node:fs';
import { locate, OrcaError } from '../../base/errors.js';
import type { Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { atPlace } from '../../formats/bad-rows.js';
import { formatOf, type FileFormat } from '../../formats/file-formats.js';
import { write } from '../../history/table.js';
import { historyOf } from '../../history/tables.js';
import { MEDIA, UPLOAD_MEDIA, type ResponseOf } from '../../protocol/index.js';
import { emptyInput } from '../../sources/file/paths.js';
import { readParts } from '../../sources/file/read-file.js';
import type { FileOptions } from '../../sources/file/options.js';
import { io, sizeOf } from '../../storage/disk.js';
import { scratchPath } from '../../storage/layout.js';
import { mediaTypeOf, PATIENCE_MS, streamBody, unsupportedType } from '../http/body.js';
import { full, Refusal } from '../http/refusal.js';
import { aboutBody } from '../rows/decode.js';
import { idempotencyKeyOf, readerOptions, receiptOf, withReuseRefused } from './append.js';
import type { Call } from './call.js';
import { historyTableOf } from './history.js';

const FORMATS = new Map<string, FileFormat>([
  ...Object.entries(UPLOAD_MEDIA).map(([format, type]) => [type, format as FileFormat] as const),
  [MEDIA.arrow, 'arrow'],
  ['application/jsonl', 'jsonl'],
]);

export async function writeHistory(call: Call<'writeHistory'>): Promise<ResponseOf<'writeHistory'>> {
  const { exchange, limits, spools } = call;
  const { mode, partitions, ...query } = call.query;
  const type = mediaTypeOf(exchange.request);
  const format = FORMATS.get(type);
  if (!format) throw unsupportedType(type, [...FORMATS.keys()]);
  const key = idempotencyKeyOf(exchange.request);
  const options = { ...readerOptions(exchange.request, query), format };
  const table = historyTableOf(call).stored;
  // What is wrong with the query is said before gigabytes have come.
  formatOf('', options);
  table.scheme.select(partitions, 'whole');
  if (spools.size >= limits.uploads) throw full(limits, 'uploads', 'uploads under way');
  const { disk, root } = historyOf(call.backend.history(call.params.catalog)).home;
  const path = scratchPath(root);
  spools.add(path);
  try {
    const digest = await spool(call, path);
    if (partitions !== undefined && sizeOf(path) === 0) throw aboutBody(emptyInput('the body'));
    const receipt = key === undefined ? undefined : receiptOf(key, JSON.stringify([mode, partitions, digest]));
    const rows = rowsOf(path, table.fields, options);
    const writing = write(table, rows, { mode, partitions, receipt, signal: exchange.signal });
    return await withReuseRefused(writing);
  } catch (error) {
    throw error instanceof Refusal ? error : locate(table.place, error);
  } finally {
    disk.removeIfPossible(path);
    spools.delete(path);
  }
}

/** Gives the body's digest. */
async function spool({ exchange, limits }: Call<'writeHistory'>, path: string): Promise<string> {
  const hash = createHash('sha256');
  const file = io('store', 'the body', () => openSync(path, 'wx'));
  const silence = setTimeout(() => exchange.cutOff(), PATIENCE_MS);
  try {
    await streamBody(exchange.request, { limits, limit: 'uploadBytes' }, (chunk) => {
      silence.refresh();
      hash.update(chunk);
      io('store', 'the body', () => appendFileSync(file, chunk));
    });
  } finally {
    clearTimeout(silence);
    closeSync(file);
  }
  return hash.digest('base64');
}

async function* rowsOf(path: string, fields: Fields, options: FileOptions): AsyncGenerator<Batch> {
  try {
    const request = { fields, options, cursor: undefined, isInferred: false, isConfined: true };
    for await (const { batch, rejected } of readParts(path, request)) {
      for (const { position, reason } of rejected) throw new OrcaError('INVALID_VALUE', atPlace(position, reason));
      yield batch;
    }
  } catch (error) {
    if (!(error instanceof OrcaError)) throw error;
    const message = error.message.replace(`${path}: `, '').replace(`${path}, `, '').replaceAll(path, 'the body');
    throw aboutBody(new OrcaError(error.code, message));
  }
}
