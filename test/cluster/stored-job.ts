// A job that was stopped half way, as Kafka would hold it. Every later release must go on from the stored one, so the
// graph and its rows never change.
import { deserialize, serialize } from 'node:v8';
import { chunksOf, compress, decompress, isSound } from '../../src/cluster/state/chunks.js';
import { encodeRecord, historyOf } from '../../src/cluster/state/journal.js';
import { readState } from '../../src/storage/state-file.js';
import { planOf, Simulator } from './simulator.js';

export const STORED_JOB = new URL('../fixtures/cluster-1.json', import.meta.url);

const SCHEMA = { time: 'TIMESTAMP', a: 'SYMBOL', b: 'INT', v: 'DOUBLE', note: 'STRING' };

/** Each output, with the key within which its order is defined. */
export const OUTPUTS = { running: ['b'], bars: ['a'], totals: [], joined: ['b'], firsts: ['note'] };

export function build(graph) {
  const [left, right] = ['l', 'r'].map((name) => graph.source(name, SCHEMA));
  left
    .reactiveStateEngine({ keyColumn: 'a', metrics: ['time', 'b', 'prev(note) as note', 'msum(v, 3, 1) as v'] })
    .reactiveStateEngine({ keyColumn: 'b', metrics: ['time', 'a', 'note', 'cumsum(v) as v'] })
    .sink('running');
  const window = { timeColumn: 'time', windowSize: 20, step: 10, metrics: ['sum(v)'] };
  left.timeSeriesEngine({ ...window, keyColumn: 'a', forceTriggerTime: 15 }).sink('bars');
  right.timeSeriesEngine(window).sink('totals');
  left.asofJoinEngine(right, { matchingColumn: 'b', timeColumn: 'time', metrics: ['right.v as v'] }).sink('joined');
  right.keyedSink('firsts', { keyColumn: 'note' });
}

export const EVENTS = Array.from({ length: 24 }, (_, append) => ({
  to: append % 3 === 2 ? 'r' : 'l',
  rows: [0, 1, 2, 3].map((i) => {
    const time = 4 * append + i;
    return { time, a: `k${time % 5}`, b: time % 3, v: time % 11 || null, note: `é${time % 17}` };
  }),
}));
export const STORED_EVENTS = 14;

export async function newJob() {
  return new Simulator(await planOf(build), { options: { partitions: 2 } });
}

const toText = (bytes) => Buffer.from(bytes).toString('base64');
const toBytes = (text) => Buffer.from(text, 'base64');

/** Takes the first events. Tasks then have snapshots, later work in their journals, and input that they have not read. */
export async function storeJob() {
  const job = await newJob();
  const append = (from, to) => EVENTS.slice(from, to).forEach((event) => job.append(event.to, event.rows));
  append(0, 8);
  await job.settle();
  for (const slot of job.slots) job.commit(slot, true);
  append(8, 12);
  await job.settle();
  append(12, STORED_EVENTS);

  const topics = [...job.logs].map(([key, { messages, end }]) => {
    return [key, end, messages.map(({ offset, bytes }) => [offset, toText(bytes)])];
  });
  const tasks = [];
  for (const { snapshot, journal } of job.slots) {
    const chunks = [];
    for await (const { hash, bytes } of chunksOf(deserialize(snapshot)))
      chunks.push([hash, toText(await compress(bytes))]);
    const manifest = { after: -1, time: job.now, chunks: chunks.map(([hash], offset) => [hash, offset]), needs: [] };
    const record = encodeRecord({ number: 0, entries: journal.map((entry) => JSON.parse(entry)), manifest });
    tasks.push({ chunks, record: String(record) });
  }
  return { plan: job.cluster, topics, tasks };
}

export async function resumeJob(job, { topics, tasks }) {
  for (const [key, end, messages] of topics) {
    job.logs.set(key, { end, messages: messages.map(([offset, text]) => ({ offset, bytes: toBytes(text) })) });
  }
  for (const [i, { chunks, record }] of tasks.entries()) {
    const { manifest, entries } = historyOf([{ offset: 0, value: Buffer.from(record) }], { topic: 'j', partition: i });
    const parts = [];
    for (const [hash, offset] of manifest.chunks) {
      parts.push(await decompress(toBytes(chunks[offset][1])));
      if (!(await isSound({ hash, bytes: parts.at(-1) }))) throw new Error(`chunk ${hash} has another hash now`);
    }
    const slot = job.slots[i];
    slot.snapshot = serialize(readState('the snapshot', Buffer.concat(parts)));
    slot.journal = entries.map((entry) => JSON.stringify(entry));
    job.restore(slot);
  }
  job.client = job.newClient();
}
