import { fileURLToPath } from 'node:url';
import { createContext, runInContext } from 'node:vm';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { createEventTable, EventClient, EventSender } from 'orcastream/cep';
import { site, WEB_GLOBALS } from '../client/support.js';
import { gate, hasSettled, orcaError, temporaryDirectory } from '../support/runtime.js';
import { A, a } from './support.js';

async function served(options) {
  const self = await site(options);
  const table = await createEventTable(self.remote, 'events', [A]);
  return { ...self, table, sender: new EventSender(table, [A]), receiver: new EventClient([A]) };
}

it('a handler is waited for, and is not called again after unsubscribe', async () => {
  const { table, sender, receiver } = await served();
  await sender.sendEvents([a(1), a(2)]);
  const [seen, called, released] = [[], gate(), gate()];
  const subscription = receiver.subscribe(table, (_, [, n]) => (seen.push(n), called.open(), released.opened), {
    offset: 0,
  });
  await called.opened;
  await subscription.unsubscribe();
  expect(await hasSettled(subscription.done)).toBe(false);
  released.open();
  await subscription.done;
  expect(seen).toEqual([1]);
});

it('a handler gets the type and the values that sendEvent took, and then the event, also from a plain table', async () => {
  const { remote, orca } = await site();
  const columns = { time: 'TIMESTAMP', eventType: 'STRING', blobs: 'BLOB', n: 'INT' };
  const stored = await orca.createOrcaStreamTable('plain', columns);
  const [table, values, { opened, open }] = [remote.table('plain'), ['k', 1, new Date(7)], gate()];
  await expect(new EventSender(table, [A]).sendEvent('A', values)).rejects.toThrow('no time field is named');
  await new EventSender(table, [A], { eventTimeField: 'eventTime' }).sendEvent('A', values);
  expect((await stored.read()).toRows()).toMatchObject([{ time: new Date(7), n: 1 }]);
  new EventClient([A]).subscribe(table, (...delivery) => open(delivery), { offset: 0 });
  expect(await opened).toStrictEqual(['A', values, a(1, { eventTime: new Date(7) })]);
});

it('a subscription that is ended before it has started is done without an error', async () => {
  const { table, receiver } = await served();
  const subscription = receiver.subscribe(table, () => {});
  await subscription.unsubscribe();
  await expect(subscription.done).resolves.toBeUndefined();
});

it('a start that fails is told to whoever waits for it, and is then no unhandled rejection', async () => {
  const { remote, receiver } = await served();
  await expect(receiver.subscribe(remote.table('none'), () => {}).started).rejects.toEqual(orcaError('NOT_FOUND'));
});

it('a handler that throws ends the subscription, and its name resumes at that event', async () => {
  const { table, sender, receiver } = await served();
  const failAt =
    (bad) =>
    (_, [, n]) => {
      if (n >= bad) throw new Error(`boom ${n}`);
    };
  const first = receiver.subscribe(table, failAt(2), { actionName: 'reader' });
  const failure = expect(first.done).rejects.toEqual(orcaError('USER_FUNCTION_FAILED', 'failed on A: boom 2'));
  await first.started;
  await sender.sendEvents([a(2)]);
  await failure;
  await expect(receiver.subscribe(table, failAt(0), { actionName: 'reader', offset: -2 }).done).rejects.toThrow(
    'boom 2',
  );
});

it('sender and subscription go on through a restart of the server', async () => {
  const { table, sender, receiver, restart } = await served({ dir: temporaryDirectory() });
  const [seen, { opened, open }] = [[], gate()];
  await receiver.subscribe(table, (_, [, n]) => seen.push(n) === 3 && open(), { resubscribeInterval: 1 }).started;
  await sender.sendEvents([a(1)]);
  await restart();
  await sender.sendEvents([a(2), a(3)]);
  await opened;
  expect(seen).toEqual([1, 2, 3]);
});

it('a subscription starts at a backup site, and has its types checked there, while the first is down', async () => {
  const [first, backup] = [await served(), await served()];
  await backup.sender.sendEvents([a(1)]);
  first.link.down();
  const { opened, open } = gate();
  first.receiver.subscribe(first.table, (_, [, n]) => open(n), { offset: 0, backupSites: [backup.url] });
  expect(await opened).toBe(1);
});

it('without resub, a server that shuts down fails the subscription, and a client that closes ends it', async () => {
  const { table, receiver, restart, client } = await served({ dir: temporaryDirectory() });
  const lost = receiver.subscribe(table, () => {}, { resub: false });
  const failure = expect(lost.done).rejects.toMatchObject({ name: 'OrcaError' });
  await lost.started;
  await restart();
  await failure;
  const ended = receiver.subscribe(table, () => {});
  await client.close();
  await expect(ended.done).resolves.toBeUndefined();
});

it('a sender whose table did not exist yet asks again', async () => {
  const { remote, orca } = await site();
  const sender = new EventSender(remote.table('later'), [A]);
  await expect(sender.sendEvents([a(1)])).rejects.toEqual(orcaError('NOT_FOUND'));
  const table = await createEventTable(orca, 'later', [A]);
  await sender.sendEvents([a(1)]);
  expect((await table.read()).length).toBe(1);
  expect(() => new EventSender(table, [A])).toThrow('a table of orcastream/client');
});

it('the built orcastream/cep/client bundles for a browser, where it sends and receives without Node and without eval', async () => {
  const { outputFiles } = await build({
    stdin: {
      contents:
        "export * from './dist/cep/client.js'; export { connect } from './dist/client.js'; export { z } from 'zod';",
      resolveDir: fileURLToPath(new URL('../..', import.meta.url)),
    },
    ...{ bundle: true, platform: 'browser', globalName: 'lib', write: false, logLevel: 'error' },
  });
  const globals = Object.fromEntries(WEB_GLOBALS.map((name) => [name, globalThis[name]]));
  const page = createContext({ ...globals, url: (await site()).url }, { codeGeneration: { strings: false } });
  const script = `(async () => {
    const Chat = lib.defineEvent('Chat', lib.z.object({ text: lib.z.string(), id: lib.z.bigint() }));
    const server = lib.connect(url);
    const table = await lib.createEventTable(server.catalog('orca'), 'chat', [Chat]);
    await new lib.EventSender(table, [Chat]).sendEvent('Chat', ['grüß', 2n ** 60n + 1n]);
    const event = await new Promise((resolve) => new lib.EventClient([Chat]).subscribe(table, (_, __, e) => resolve(e), { offset: 0 }));
    await server.close();
    return event.text + event.id;
  })()`;
  expect(await runInContext(`${outputFiles[0].text};${script}`, page)).toBe(`grüß${2n ** 60n + 1n}`);
});
