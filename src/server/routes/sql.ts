/** SQL from outside. The answer begins only when the query has ended, so its status tells the truth. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { OrcaError, within } from '../../base/errors.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import { misfit } from '../../data/parse-value.js';
import { firstRows, weightOf } from '../../data/weight.js';
import { encodeArrowStream } from '../../formats/arrow/message.js';
import { jsonParser } from '../../formats/json/values.js';
import { jsonRows } from '../../formats/json/write.js';
import { MEDIA, TRUNCATED_HEADER } from '../../protocol/index.js';
import { parseParams, type TypedReader } from '../../sql/params.js';
import { checkLimit, full } from '../http/refusal.js';
import { portionOf, type Form } from '../rows/encode.js';
import type { Call, Handlers } from './call.js';

const PART_BYTES = { json: 2 ** 18, arrow: 2 ** 20 };

/** The base64 of no bytes is empty text, which would be read as null. */
function withEmptyBytes(value: unknown): unknown {
  return value === '' ? new Uint8Array() : value;
}

const readJson: TypedReader = (type, value, place) => {
  const given = !type.startsWith('BLOB')
    ? value
    : Array.isArray(value)
      ? value.map(withEmptyBytes)
      : withEmptyBytes(value);
  const scalar = jsonParser(type, { usual: '.' })(given);
  if (scalar === undefined) throw misfit(place, value, type);
  return scalar;
};

export const sql: Handlers['sql'] = async (call) => {
  const { exchange, body, limits, downloads } = call;
  const type = exchange.choose([MEDIA.json, MEDIA.arrow]);
  const found = await query(call, Math.min(body.limit ?? Infinity, limits.sqlRows) + 1);
  const batches = firstOf(found, body.limit ?? Infinity);
  checkLimit(limits, 'sqlRows', countRows(batches), 'rows in a result');
  const truncated = countRows(found) > countRows(batches);
  if (exchange.isOver) return;
  const share = downloads.share();
  share.add(batches.reduce((sum, batch) => sum + weightOf(batch), 0));
  exchange.response.once('close', share.release);
  const isJson = type === MEDIA.json;
  exchange.begin(200, { 'content-type': type, ...(!isJson && { [TRUNCATED_HEADER]: `${truncated}` }) });
  // As fast as the client reads, and with turns for the graphs: a result is slow to encode, and then much larger.
  for (const piece of isJson ? jsonPieces(batches, truncated) : arrowPieces(batches)) {
    if (exchange.isOver) return;
    if (!exchange.response.write(piece)) await exchange.drained();
    await nextTurn();
  }
  exchange.response.end();
};

async function query(call: Call<'sql'>, mostRows: number): Promise<Batch[]> {
  const { exchange, backend, body, limits, queries } = call;
  const params = within('the body', () => parseParams(body.params, readJson));
  const timeoutMs = Math.min(body.timeoutMs ?? Infinity, limits.sqlMs);
  const { signal } = exchange;
  if (queries.size >= limits.sqlQueries) throw full(limits, 'sqlQueries', 'queries at one time');
  queries.add(exchange);
  try {
    const { sqlMemoryBytes: memoryBytes, sqlResultBytes: resultBytes, sqlThreads: threads } = limits;
    const bounds = { signal, timeoutMs, memoryBytes, resultBytes, threads, mostRows };
    return await backend.sql({ catalog: call.params.catalog, text: body.text, params, ...bounds });
  } catch (error) {
    signal.throwIfAborted();
    if (!(error instanceof OrcaError)) throw error;
    const isOfTime = error.code === 'TIMED_OUT' && timeoutMs === limits.sqlMs;
    const isOfMemory = error.code === 'LIMIT_EXCEEDED' && error.message.includes('memory');
    if (!isOfTime && !isOfMemory) throw error;
    throw new OrcaError(error.code, `${error.message} (limits.${isOfTime ? 'sqlMs' : 'sqlMemoryBytes'})`);
  } finally {
    queries.delete(exchange);
  }
}

function countRows(batches: readonly Batch[]): number {
  return batches.reduce((sum, { length }) => sum + length, 0);
}

function firstOf(batches: readonly Batch[], rows: number): Batch[] {
  return batches.map((batch) => {
    const part = sliceBatch(batch, 0, rows);
    rows -= part.length;
    return part;
  });
}

/** The rows in parts that are quick to encode. */
function* partsOf(form: Form, batches: readonly Batch[]): Generator<Batch> {
  const { rows, bytes } = portionOf(form, batches[0].fields, Infinity, PART_BYTES[form]);
  for (let rest of batches) {
    while (rest.length > 0) {
      const part = firstRows(sliceBatch(rest, 0, Math.min(rows, rest.length)), bytes);
      rest = sliceBatch(rest, part.length);
      yield part;
    }
  }
}

function* jsonPieces(batches: readonly Batch[], truncated: boolean): Generator<string> {
  yield `${JSON.stringify({ columns: batches[0].fields, truncated }).slice(0, -1)},"rows":[`;
  let separator = '';
  for (const part of partsOf('json', batches)) {
    yield separator + jsonRows(part).join(',');
    separator = ',';
  }
  yield ']}';
}

function arrowPieces(batches: readonly Batch[]): Iterable<Uint8Array> {
  return encodeArrowStream(countRows(batches) > 0 ? partsOf('arrow', batches) : batches.slice(0, 1));
}
