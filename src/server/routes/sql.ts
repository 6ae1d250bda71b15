/** SQL from outside. The answer begins only when the query has ended, so its status tells the truth. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { OrcaError, within } from '../../base/errors.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import { misfit } from '../../data/parse-value.js';
import { firstRows, weightOf } from '../../data/weight.js';
import { jsonParser } from '../../formats/json/values.js';
import { jsonRows } from '../../formats/json/write.js';
import { MEDIA, TRUNCATED_HEADER } from '../../protocol/index.js';
import { parseParams, type TypedReader } from '../../sql/params.js';
import type { Exchange } from '../http/exchange.js';
import { checkLimit, full } from '../http/refusal.js';
import { arrowOf, portionOf } from '../rows/encode.js';
import type { Call, Handlers } from './call.js';

const JSON_PART_BYTES = 2 ** 18;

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
  if (type === MEDIA.json) return sendJson(exchange, batches, truncated);
  exchange.send(200, type, arrowOf(found[0].fields, batches), { [TRUNCATED_HEADER]: `${truncated}` });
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

/** In parts, and as fast as the client reads: the text is many times the size of the rows, and slow to make. */
async function sendJson(exchange: Exchange, batches: readonly Batch[], truncated: boolean): Promise<void> {
  const { response } = exchange;
  const [{ fields }] = batches;
  const { rows, bytes } = portionOf('json', fields, Infinity, JSON_PART_BYTES);
  exchange.begin(200, { 'content-type': MEDIA.json });
  response.write(`${JSON.stringify({ columns: fields, truncated }).slice(0, -1)},"rows":[`);
  let separator = '';
  for (let rest of batches) {
    while (rest.length > 0 && !exchange.isOver) {
      const part = firstRows(sliceBatch(rest, 0, rows), bytes);
      rest = sliceBatch(rest, part.length);
      if (!response.write(separator + jsonRows(part).join(','))) await exchange.drained();
      separator = ',';
      await nextTurn();
    }
  }
  response.end(']}');
}
