/** Turns an append's body into one batch, or throws. Limits are checked on the way, before the memory is spent. */
import { isUtf8 } from 'node:buffer';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { locate, messageOf, OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { concatBatches, type Batch } from '../../data/batch.js';
import { namesOf, type Fields } from '../../data/schema.js';
import { limited } from '../../formats/arrow/limits.js';
import { arrowRows } from '../../formats/arrow/read.js';
import { openArrow, unreadable } from '../../formats/arrow/stream.js';
import { atPlace, type BadRow } from '../../formats/bad-rows.js';
import { reader as csvReader } from '../../formats/csv/read.js';
import { ValueFramer } from '../../formats/json/framer.js';
import { jsonRowParser } from '../../formats/json/rows.js';
import { parseJson, tryJson } from '../../formats/json/values.js';
import { nameKey } from '../../formats/match-columns.js';
import { DEFAULT_BATCH_SIZE, type FormatOptions } from '../../formats/options.js';
import type { Input, Part } from '../../formats/reader.js';
import { RowCollector } from '../../formats/row-collector.js';
import { openText } from '../../formats/text/encoding.js';
import { lineFramer, RecordCutter, tooLong } from '../../formats/text/records.js';
import { MEDIA, type Limits } from '../../protocol/index.js';
import type { Share } from '../http/budget.js';
import { checkLimit } from '../http/refusal.js';
import { weightOf } from '../../data/weight.js';

/** Between parts of about this size, limits are checked and other requests get a turn. */
const PART_CELLS = 2 ** 17;
const PART_BYTES = 2 ** 21;
/** The reader studies whole chunks to learn how the text is written, so a large body must not be one. */
const CSV_CHUNK_BYTES = 2 ** 18;

export interface Upload {
  readonly bytes: Buffer;
  readonly fields: Fields;
  readonly options: FormatOptions;
  readonly limits: Limits;
}

type Parts = AsyncIterable<Pick<Part, 'batch'> & Partial<Part>>;
type ObjectParser = ReturnType<typeof jsonRowParser>;
export type Decoder = (upload: Upload) => Parts;

const readJsonLines: Decoder = (upload) => readJson(upload, true);

/** By Content-Type. */
export const DECODERS = new Map<string, Decoder>([
  [MEDIA.json, (upload) => readJson(upload, false)],
  [MEDIA.jsonLines, readJsonLines],
  ['application/jsonl', readJsonLines],
  [MEDIA.csv, readCsv],
  [MEDIA.arrow, readArrow],
]);

export async function decodeRows(decoder: Decoder, upload: Upload, share: Share): Promise<Batch> {
  const { fields, limits } = upload;
  const batchSize = Math.min(DEFAULT_BATCH_SIZE, Math.ceil(PART_CELLS / fields.length));
  const parts = decoder({ ...upload, options: { ...upload.options, batchSize, allowMissingColumns: true } });
  const batches: Batch[] = [];
  let [rows, weight] = [0, 0];
  try {
    for await (const { batch, badRows } of parts) {
      if (badRows?.length) refuseRow(limits, badRows[0]);
      checkSize(limits, (rows += batch.length) * fields.length, rows);
      checkLimit(limits, 'pendingBytes', (weight += weightOf(batch)), 'bytes in the decoded rows');
      share.add(weightOf(batch));
      if (batches.push(batch) > 1) await nextTurn();
    }
  } catch (error) {
    throw aboutBody(error);
  }
  return concatBatches(fields, batches);
}

function refuseRow(limits: Limits, { position, reason }: BadRow): never {
  if (reason === tooLong(limits.rowBytes)) checkRowBytes(limits, Infinity);
  throw new OrcaError('INVALID_VALUE', atPlace(position, reason));
}

/** The readers speak of files. */
export function aboutBody(error: unknown): unknown {
  if (!(error instanceof OrcaError) || error.code === 'LIMIT_EXCEEDED') return error;
  const code = error.code === 'INVALID_FILE' ? 'INVALID_VALUE' : error.code;
  const message = error.message
    .replace(/\bthe file (?=is|was|has|starts|are)/, 'the body ')
    .replace(/Set format to "\w+"\.$/, 'Check its Content-Type.');
  return new OrcaError(code, message);
}

function checkRowBytes(limits: Limits, bytes: number): void {
  checkLimit(limits, 'rowBytes', bytes, 'bytes in one row');
}

function checkSize(limits: Limits, cells: number, rows: number): void {
  checkLimit(limits, 'appendRows', rows, 'rows in one append');
  checkLimit(limits, 'appendCells', cells, 'cells in one append');
}

/** The readers of files pass over a column that is not wanted. Here it would be data lost without a word. */
function checkNames(fields: Fields, names: readonly string[]): void {
  const [own, given] = [namesOf(fields), new Set(names)];
  const exact = new Set(own);
  // Another spelling stands for a column only where the column's own name does not.
  const wanted = new Set(own.filter((name) => !given.has(name)).map(nameKey));
  const unknown = names.find((name) => !exact.has(name) && !wanted.has(nameKey(name)));
  if (unknown !== undefined) refuseColumn(fields, unknown);
}

function refuseColumn(fields: Fields, name: string): never {
  throw new OrcaError('UNKNOWN_COLUMN', `unknown column ${show(name)}. ${suggest(name, namesOf(fields))}`);
}

function inputOf(bytes: Buffer, chunkBytes = bytes.length): Input {
  return {
    path: '',
    size: bytes.length,
    isGrowing: false,
    read: (offset, length) => Promise.resolve(bytes.subarray(offset, offset + length)),
    async *stream(offset) {
      for (let at = offset; at < bytes.length; at += chunkBytes) yield await this.read(at, chunkBytes);
    },
  };
}

function readCsv({ bytes, fields, options, limits }: Upload): Parts {
  return csvReader.read(inputOf(bytes, CSV_CHUNK_BYTES), {
    fields,
    isInferred: false,
    cursor: undefined,
    checkNames: (names) => checkNames(fields, names),
    // Unless told, the reader takes what stands above the header for a title, though it may be rows.
    options: { ...options, skipRows: options.skipRows ?? 0, maxLineBytes: limits.rowBytes },
  });
}

/** Row by row, since as one value a body of `[{},{},...]` would take twenty times its size. */
async function* readJson(upload: Upload, mayBeLines: boolean): Parts {
  const { bytes: body, fields, options, limits } = upload;
  if (!mayBeLines && body.length === 0)
    throw new OrcaError('INVALID_VALUE', 'the body is empty. Send an array of rows');
  const text = await openText(inputOf(body), { encoding: options.encoding, mayBeWestern: false, leastLines: 1 });
  const isLines = mayBeLines && !/^\s*\[/.test(text.head.toString('latin1', 0, 64));
  const parseRow = strictRowParser(upload);
  const whole = !isLines && options.encoding === undefined && readSmallArray(upload, parseRow);
  if (whole) return void (yield { batch: whole });
  const cutter = new RecordCutter(isLines ? lineFramer : new ValueFramer(false), Infinity);
  const rows = new RowCollector(fields);
  let [index, partBytes] = [0, 0];
  for await (const records of cutter.cutAll(text.stream(0))) {
    for (const { bytes, start, end, line } of records) {
      checkRowBytes(limits, end - start);
      try {
        const record = text.decode(bytes, start, end);
        if (!isLines || record.trim() !== '') rows.add(parseRow(parseJson(record)));
      } catch (error) {
        throw locate(isLines ? `line ${line}` : `row ${index}`, error);
      }
      index++;
      if ((partBytes += end - start) < PART_BYTES && rows.length < options.batchSize!) continue;
      partBytes = 0;
      yield { batch: rows.take() };
    }
  }
  if (rows.length > 0) yield { batch: rows.take() };
}

/** One parse is quicker than one a row. At any fault it gives up, so that reading row by row can name the place. */
function readSmallArray({ bytes, fields, limits }: Upload, parseRow: ObjectParser): Batch | undefined {
  if (bytes.length > Math.min(PART_BYTES, limits.rowBytes) || !isUtf8(bytes)) return undefined;
  const values = tryJson(bytes.toString());
  if (!Array.isArray(values) || values.length * fields.length > PART_CELLS) return undefined;
  const rows = new RowCollector(fields);
  try {
    for (const value of values) rows.add(parseRow(value));
  } catch {
    return undefined;
  }
  return rows.take();
}

function strictRowParser({ fields, options: { decimal, dateOrder } }: Upload): ObjectParser {
  const styles = fields.map(() => ({ usual: '.', decimal, dateOrder }) as const);
  return jsonRowParser(fields, styles, (key) => refuseColumn(fields, key));
}

async function* readArrow({ bytes, fields, options, limits }: Upload): Parts {
  let size = 0;
  const onSize = (more: number): void => checkLimit(limits, 'bodyBytes', (size += more), 'bytes of Arrow buffers');
  try {
    const { schema, batches } = await openArrow([bytes], onSize);
    checkNames(
      fields,
      schema.fields.map(({ name }) => name),
    );
    const checked = limited(batches, fields, (cells, rows) => checkSize(limits, cells, rows));
    yield* arrowRows({ schema, batches: checked }, fields, options);
  } catch (error) {
    throw error instanceof OrcaError ? error : unreadable(messageOf(error));
  }
}
