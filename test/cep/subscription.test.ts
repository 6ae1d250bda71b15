import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { appendEvent, createEventTable, defineEvent, dropStreamEngine, streamEventSerializer } from 'orcastream/cep';
import { open, orcaError, temporaryDirectory } from '../support/runtime.js';
import { A, a, B, b, Out, recorder, start } from './support.js';

async function reading(options, runtimeOptions) {
  const { orca, runtime } = await open(runtimeOptions);
  const table = await createEventTable(orca, 't', [A, B], { commonField: 'key' });
  const { seen, note } = recorder();
  const started = start((m) => m.addEventListener(note(''), { eventType: 'any' }), { eventSchema: [A], ...options });
  const send = (...events) => appendEvent(streamEventSerializer('s', [A, B], table), events);
  return { ...started, runtime, orca, table, seen, send };
}

describe('an engine that subscribes to an event table', () => {
  it.each([false, true])('gets the later events of its types, until it unsubscribes (dir: %s)', async (hasDir) => {
    const { engine, table, seen, send, errors } = await reading({}, { dir: hasDir ? temporaryDirectory() : undefined });
    await send(a(0));
    const subscription = engine.subscribe(table);
    await send(a(1), b(2), a(3));
    await engine.idle();
    subscription.unsubscribe();
    await send(a(4));
    await engine.idle();
    expect([seen, errors]).toEqual([['1', '3'], []]);
  });

  it("takes the table's options, and is idle only once it has caught up through a short queue", async () => {
    const { engine, table, seen, send } = await reading({ eventQueueDepth: 1 });
    for (let n = 0; n < 200; n++) await send(a(n), a(-1, { key: 'other' }));
    engine.subscribe(table, { offset: 0, filter: { column: 'key', values: ['k'] } });
    await engine.idle();
    expect(seen).toEqual(Array.from({ length: 200 }, (_, n) => `${n}`));
  });

  it('reports an event that its schema refuses, and a subscription that fails', async () => {
    const Small = defineEvent('A', { ...A.shape, n: z.int32().max(5) });
    const { engine, table, seen, send, errors } = await reading({ eventSchema: [Small] });
    engine.subscribe(table);
    engine.subscribe(table, { filter: () => JSON.parse('') });
    await send(a(6), a(2));
    await engine.idle();
    expect(seen).toEqual(['2']);
    expect(errors.map(({ message }) => message).sort()).toEqual([
      expect.stringContaining('an event was skipped'),
      expect.stringContaining('its subscription to table "t" has ended'),
    ]);
  });

  it('lets go of the table when it is dropped, and outlasts a runtime that closes', async () => {
    const { engine, table, runtime, errors } = await reading();
    engine.subscribe(table, { actionName: 'reader' });
    await dropStreamEngine(engine);
    expect(() => engine.subscribe(table)).toThrow(orcaError('CLOSED'));
    const next = start(() => {});
    next.engine.subscribe(table, { actionName: 'reader' });
    await runtime.close();
    await next.feed(a(1));
    expect([errors, next.errors, next.stat().eventsReceived]).toEqual([[], [], 1]);
  });

  it('is refused unless the table has its types', async () => {
    const { engine, table, orca } = await reading({ eventSchema: [Out] });
    const other = await orca.createOrcaStreamTable('other', { n: 'INT' });
    expect(() => engine.subscribe(table)).toThrow('it holds only A, B');
    expect(() => engine.subscribe(other)).toThrow('an event table has');
    expect(() => engine.subscribe('t')).toThrow('expected a stream table');
  });
});
