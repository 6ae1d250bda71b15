/** Rows a second over HTTP on loopback, and the delay until each of 100 subscribers has a row. The server runs apart. */
import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { request, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { tableToIPC } from 'apache-arrow';
import { Batch } from 'orcastream';
import { FrameDecoder, MEDIA } from '../src/protocol/index.js';
import type { Settings } from './harness/race.js';
import { makeTicks } from './harness/ticks.js';
import { inDirectory, median, printTable, secondsOf } from './support/measure.js';

const SCHEMA = { time: 'TIMESTAMP', sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' } as const;
/** `count` appends make a round. The first has so many that the server's code is compiled by the end of the warm-up. */
const APPENDS = [
  { name: 'Arrow', format: 'arrow', rows: 8192, count: 400 },
  { name: 'Arrow', format: 'arrow', rows: 65_536, count: 20 },
  { name: 'JSON', format: 'json', rows: 8192, count: 10 },
  { name: 'JSON Lines', format: 'jsonLines', rows: 8192, count: 10 },
  { name: 'CSV', format: 'csv', rows: 8192, count: 10 },
] as const;
const READS = [
  { name: 'Arrow', form: 'arrow', rows: 1_000_000 },
  { name: 'JSON', form: 'json', rows: 100_000 },
] as const;
const KEYS = 500;
const SUBSCRIBERS = 100;
const TICK = { rows: 100, everyMs: 20, count: 150 };

type Format = 'arrow' | 'json' | 'jsonLines' | 'csv';

function sample(rows: number): Batch {
  const { time, dictionary, key, price, qty } = makeTicks({ rows, keys: KEYS });
  const cents = price.map((value) => Math.round(100 * value) / 100);
  return Batch.fromColumns(SCHEMA, { time, sym: { dictionary, codes: key }, price: cents, qty });
}

function bodyOf(batch: Batch, format: Format): Uint8Array {
  if (format === 'arrow') return tableToIPC(batch.toArrow());
  if (format === 'json') return Buffer.from(JSON.stringify(batch));
  const lines = batch
    .toJSON()
    .map((row) => (format === 'csv' ? (Object.values(row) as string[]).join() : JSON.stringify(row)));
  return Buffer.from([...(format === 'csv' ? [batch.columnNames.join()] : []), ...lines].join('\n'));
}

async function post(url: string, headers: OutgoingHttpHeaders, body: Uint8Array | string): Promise<IncomingMessage> {
  const sending = request(url, { method: 'POST', headers }).end(body);
  const [response] = (await once(sending, 'response')) as [IncomingMessage];
  if (response.statusCode !== 200) throw new Error(`${url}: ${String(await response.toArray())}`);
  return response;
}

/** With a key, as a client that retries sends it. */
async function append(table: string, format: Format, body: Uint8Array): Promise<void> {
  const headers = { 'content-type': MEDIA[format], 'idempotency-key': randomUUID() };
  await (await post(`${table}/rows`, headers, body)).toArray();
}

/** Resolves once it has started. `done` resolves when the frames have reached that many rows past the start. */
async function subscribe(
  table: string,
  form: 'arrow' | 'json',
  options: { offset?: number; rows: number; onRows?: (rowsSoFar: number) => void },
): Promise<{ done: Promise<unknown> }> {
  const headers = { 'content-type': MEDIA.json, accept: form === 'arrow' ? MEDIA.frames : MEDIA.jsonLines };
  const response = await post(`${table}/subscribe`, headers, JSON.stringify({ offset: options.offset }));
  const decoder = new FrameDecoder(form);
  let rows = 0;
  response.on('data', (chunk: Buffer) => {
    for (const frame of decoder.push(chunk)) {
      if (frame.type === 'error') throw new Error(frame.message);
      if (frame.type === 'rows') rows += frame.count;
      options.onRows?.(rows);
      if (rows >= options.rows) response.destroy();
    }
  });
  return { done: once(response, 'close') };
}

async function withServer<T>(dir: string | undefined, action: (table: string) => Promise<T>): Promise<T> {
  const child = fork(new URL('./support/http-server.js', import.meta.url), [JSON.stringify({ dir, schema: SCHEMA })], {
    execArgv: [],
  });
  try {
    const [url] = (await once(child, 'message')) as [string];
    return await action(`${url}/v1/catalogs/bench/tables/trades`);
  } finally {
    child.kill();
    await once(child, 'exit');
  }
}

/** The median of the rounds after a warm-up, in millions of rows a second. */
async function speedOf(rows: number, rounds: number, action: () => Promise<unknown>): Promise<string> {
  const seconds: number[] = [];
  for (let round = 0; round <= rounds; round++) seconds.push(await secondsOf(action));
  return (rows / median(seconds.slice(1)) / 1e6).toFixed(2);
}

async function speeds(table: string, { scale, rounds }: Settings): Promise<string[]> {
  const figures: string[] = [];
  for (const { format, rows, count } of APPENDS) {
    const [body, appends] = [bodyOf(sample(rows), format), Math.ceil(scale * count)];
    const send = async (): Promise<void> => {
      for (let i = 0; i < appends; i++) await append(table, format, body);
    };
    figures.push(await speedOf(appends * rows, rounds, send));
  }
  for (const { form, rows: usual } of READS) {
    const rows = Math.ceil(scale * usual);
    const read = async (): Promise<unknown> => (await subscribe(table, form, { offset: 0, rows })).done;
    figures.push(await speedOf(rows, rounds, read));
  }
  return figures;
}

/** Milliseconds from sending an append until a subscriber has its frame. The first third is the warm-up. */
async function delays(table: string, form: 'arrow' | 'json', scale: number): Promise<string[]> {
  const count = Math.max(3, Math.ceil(scale * TICK.count));
  const body = bodyOf(sample(TICK.rows), 'arrow');
  const sent: number[] = [];
  const found: number[] = [];
  const join = (): ReturnType<typeof subscribe> => {
    let next = Math.floor(count / 3);
    const onRows = (rows: number): void => {
      for (; next < rows / TICK.rows; next++) found.push(performance.now() - sent[next]);
    };
    return subscribe(table, form, { rows: count * TICK.rows, onRows });
  };
  const subscribers = await Promise.all(Array.from({ length: SUBSCRIBERS }, join));
  while (sent.length < count) {
    sent.push(performance.now());
    await Promise.all([append(table, 'arrow', body), sleep(TICK.everyMs)]);
  }
  await Promise.all(subscribers.map(({ done }) => done));
  found.sort((a, b) => a - b);
  return [50, 99, 100].map((percent) => found[Math.ceil((percent / 100) * found.length) - 1].toFixed(1));
}

export async function run(settings: Settings): Promise<void> {
  const inMemory = await withServer(undefined, (table) => speeds(table, settings));
  const durable = await inDirectory((dir) => withServer(dir, (table) => speeds(table, settings)));
  console.log('HTTP: million rows a second on one connection. Rows have 4 columns, and appends an idempotency key');
  const names = [
    ...APPENDS.map(({ name, rows }) => `append, ${name}, ${rows.toLocaleString('en')} rows each`),
    ...READS.map(({ name }) => `subscribe, ${name}`),
  ];
  printTable(
    ['', 'in memory', 'with a dir'],
    names.map((name, i) => [name, inMemory[i], durable[i]]),
  );
  const rows = await withServer(undefined, async (table) => [
    ['Arrow', ...(await delays(table, 'arrow', settings.scale))],
    ['JSON', ...(await delays(table, 'json', settings.scale))],
  ]);
  console.log(
    `\nMilliseconds from an append to each of ${SUBSCRIBERS} subscribers; ${TICK.rows} rows every ${TICK.everyMs} ms`,
  );
  printTable(['', 'p50', 'p99', 'worst'], rows);
}
