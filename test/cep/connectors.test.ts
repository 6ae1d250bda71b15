import { describe, expect, it } from 'vitest';
import { appendEvent, createEventTable, streamEventSerializer } from 'orcastream/cep';
import { crashImage, open, QUICK_CALLS, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { A, a } from './support.js';

const COLUMNS = { eventType: 'STRING', blobs: 'BLOB', n: 'INT' };

/** Rows and unreadable messages, of which the first and the last are events. */
async function messages() {
  const table = await createEventTable((await open()).orca, 't', [A]);
  await appendEvent(streamEventSerializer('s', [A], table), [a(1), a(2)]);
  const [first, last] = (await table.read()).toRows();
  const torn = { eventType: 'A', blobs: Uint8Array.of(1, 1) };
  const unreadable = { position: 'line 3', reason: 'broken', bytes: Uint8Array.of(9) };
  return [first, torn, unreadable, { ...last, eventType: 'Z' }, { eventType: 'A', blobs: null }, last];
}

async function feed(onBadMessage, chunkSize, runtimeOptions) {
  const all = await messages();
  async function* read({ position = 0 }) {
    for (let at = position; at < all.length; at += chunkSize) {
      const chunk = all.slice(at, at + chunkSize);
      const [data, rejected] = ['eventType', 'reason'].map((mark) => chunk.filter((each) => mark in each));
      yield { data, rejected, position: at + chunk.length };
    }
  }
  const { orca } = await open(runtimeOptions);
  const table = await createEventTable(orca, 'events', [A], { commonField: 'n' });
  const graph = orca.createStreamGraph('g');
  graph.source('events', COLUMNS, { from: { name: 'list', bounded: true, read }, onBadMessage });
  await graph.submit();
  await graph.finished();
  return { orca, events: await valuesOf(table), rejected: orca.getStreamGraphMeta('g').sources[0].rejected };
}

describe('a row from a connector that holds no event of its table', () => {
  it('fails the graph by default, with the remedy', async () => {
    await expect(feed(undefined, 2)).rejects.toThrow(
      /row 1 of the chunk that ends at 2: blobs holds no A.*set onBadMessage/,
    );
  });

  it('is skipped and counted, and its neighbours stay', async () => {
    expect(await feed('skip', 6)).toMatchObject({ events: [1, 2], rejected: 4 });
  });

  it('is a dead letter once, whatever write a crash falls before and however the chunks are cut afterwards', async () => {
    const run = async (dir, chunkSize, systemCalls) => {
      const { orca, ...counts } = await feed({ deadLetter: 'dead' }, chunkSize, { dir, systemCalls });
      const dead = (await orca.table('dead').read()).toRows();
      expect(counts).toEqual({ events: [1, 2], rejected: 4 });
      expect(dead.map(({ reason }) => reason.slice(0, 7)).sort()).toEqual(['blobs h', 'blobs h', 'broken', 'unknown']);
      expect(dead.map(({ bytes }) => bytes)).toContainEqual(Uint8Array.of(1, 1));
    };
    const [dir, images] = [temporaryDirectory(), []];
    const write = (...args) => (images.push(crashImage(dir)), QUICK_CALLS.write(...args));
    await run(dir, 2, { ...QUICK_CALLS, write });
    for (const image of images.splice(0)) await run(image, 6, QUICK_CALLS);
  });
});
