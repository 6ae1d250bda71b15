/** Turns an append's body into one batch, or throws. Limits are checked on the way, before the memory is spent. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { locate, messageOf, OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { concatBatches, type Batch } from '../../data/batch.js';
import { namesOf, type Fields } from '../../data/schema.js';
import { limited } from '../../formats/arrow/limits.js';
import { arrowRows } from '../../formats/arrow/read.js';
import { openArrow, unreadable } from '../../formats/arrow/stream.js';
import { atPlace } from '../../formats/bad-rows.js';
import { reader as csvReader } from '../../formats/csv/read.js';
import { ValueFramer } from '../../formats/json/framer.js';
import { jsonRowParser } from '../../formats/json/rows.js';
import { parseJson } from '../../formats/json/values.js';
import { nameKey } from '../../formats/match-columns.js';
import { DEFAULT_BATCH_SIZE, type FormatOptions } from '../../formats/options.js';
import type { Input, Part } from '../../formats/reader.js';
import { RowCollector } from '../../formats/row-collector.js';
import { openText } from '../../formats/text/encoding.js';
import { lineFramer, RecordCutter, tooLong } from '../../formats/text/records.js';
import { MEDIA, type Limits } from '../../protocol/index.js';
import type { Share } from '../http/budget.js';
import { checkLimit } from '../http/refusal.js';
import { weightOf } from './weight.js';

/** Between parts of about this size, limits are checked and other requests get a turn. */
const PART_CELLS = 2 ** 17;

export interface Upload {
  readonly bytes: Buffer;
  readonly fields: Fields;
  readonly options: FormatOptions;
  readonly limits: Limits;
}

type Parts = AsyncIterable<Pick<Part, 'batch'> & Partial<Part>>;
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
  const batches: Batch[] = [];
  let [rows, weight] = [0, 0];
  try {
    for await (const part of decoder({
      ...upload,
      options: { ...upload.options, batchSize, allowMissingColumns: true },
    })) {
      const { batch, badRows: [bad] = [] } = part;
      if (bad?.reason === tooLong(limits.rowBytes)) checkLimit(limits, 'rowBytes', Infinity, 'bytes in one row');
      if (bad) throw new OrcaError('INVALID_VALUE', atPlace(bad.position, bad.reason));
      checkSize(limits, (rows += batch.length) * fields.length, rows);
      checkLimit(limits, 'pendingBytes', (weight += weightOf(batch)), 'bytes in the decoded rows');
      share.add(weightOf(batch));
      batches.push(batch);
      if (batch.length === batchSize) await nextTurn();
    }
  } catch (error) {
    // The readers speak of files.
    if (!(error instanceof OrcaError) || error.code === 'LIMIT_EXCEEDED') throw error;
    const code = error.code === 'INVALID_FILE' ? 'INVALID_VALUE' : error.code;
    throw new OrcaError(code, error.message.replace(/\bthe file (?=is|was|has|starts)/, 'the body '));
  }
  return concatBatches(fields, batches);
}

function checkSize(limits: Limits, cells: number, rows: number): void {
  checkLimit(limits, 'appendRows', rows, 'rows in one append');
  checkLimit(limits, 'appendCells', cells, 'cells in one append');
}

/** The readers of files pass over a column that is not wanted. Here it would be data lost without a word. */
function namesCheck(fields: Fields): (names: readonly string[]) => void {
  return (names) => {
    const known = new Set(namesOf(fields).map(nameKey));
    const unknown = names.find((name) => !known.has(nameKey(name)));
    if (unknown !== undefined) {
      throw new OrcaError('UNKNOWN_COLUMN', `unknown column ${show(unknown)}. ${suggest(unknown, namesOf(fields))}`);
    }
  };
}

function inputOf(bytes: Buffer): Input {
  return {
    path: '',
    size: bytes.length,
    isGrowing: false,
    read: (offset, length) => Promise.resolve(bytes.subarray(offset, offset + length)),
    async *stream(offset) {
      yield await Promise.resolve(bytes.subarray(offset));
    },
  };
}

function readCsv({ bytes, fields, options, limits }: Upload): Parts {
  const request = { fields, isInferred: false, cursor: undefined, checkNames: namesCheck(fields) };
  return csvReader.read(inputOf(bytes), { ...request, options: { ...options, maxLineBytes: limits.rowBytes } });
}

/** Row by row, since as one value a body of `[{},{},...]` would take twenty times its size. */
async function* readJson({ bytes, fields, options, limits }: Upload, isLines: boolean): Parts {
  if (!isLines && bytes.length === 0) throw new OrcaError('INVALID_VALUE', 'the body is empty. Send an array of rows');
  const text = await openText(inputOf(bytes), { encoding: options.encoding, mayBeWestern: false, leastLines: 1 });
  const checkNames = namesCheck(fields);
  const style = { usual: '.', decimal: options.decimal, dateOrder: options.dateOrder } as const;
  const parseRow = jsonRowParser(
    fields,
    fields.map(() => style),
    (key) => checkNames([key]),
  );
  const rows = new RowCollector(fields);
  let [index, partBytes] = [0, 0];
  for await (const records of new RecordCutter(isLines ? lineFramer : new ValueFramer(false), Infinity).cutAll(
    text.stream(0),
  )) {
    for (const { bytes, start, end, line } of records) {
      checkLimit(limits, 'rowBytes', end - start, 'bytes in one row');
      try {
        const record = text.decode(bytes, start, end);
        if (!isLines || record.trim() !== '') rows.add(parseRow(parseJson(record)));
      } catch (error) {
        throw locate(isLines ? `line ${line}` : `row ${index}`, error);
      }
      index++;
      if ((partBytes += end - start) < limits.rowBytes && rows.length < options.batchSize!) continue;
      partBytes = 0;
      yield { batch: rows.take() };
    }
  }
  if (rows.length > 0) yield { batch: rows.take() };
}

async function* readArrow({ bytes, fields, options, limits }: Upload): Parts {
  let size = 0;
  const onSize = (more: number): void => checkLimit(limits, 'bodyBytes', (size += more), 'bytes of Arrow buffers');
  try {
    const { schema, batches } = await openArrow([bytes], onSize);
    namesCheck(fields)(schema.fields.map(({ name }) => name));
    const checked = limited(batches, fields, (cells, rows) => checkSize(limits, cells, rows));
    yield* arrowRows({ schema, batches: checked }, fields, options);
  } catch (error) {
    throw error instanceof OrcaError ? error : unreadable(messageOf(error));
  }
}
