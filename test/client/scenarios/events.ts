import { createEventTable, defineEvent, EventClient, EventSender } from 'orcastream/cep';
import { expect } from 'vitest';
import { everyType } from '../../files/support.js';
import { gate } from '../../support/runtime.js';
import { range, refused, site } from '../support.js';

const FIELDS = { n: 'INT', sym: 'SYMBOL', at: 'NANOTIMESTAMP' } as const;
const [Bid, Ask] = [defineEvent('Bid', FIELDS), defineEvent('Ask', FIELDS)];

async function events(types = [Bid, Ask], options = { eventTimeField: 'at', commonField: 'sym' }) {
  const self = await site();
  const table = await createEventTable(self.remote, 'events', types, options);
  return { ...self, table, sender: new EventSender(table, types), stored: () => self.orca.table('events').read() };
}

/** Subscribes, and gives the first `count` events as the handler got them. */
function receive(table, types, count, options) {
  const [seen, { opened, open }] = [[], gate()];
  const handler = (...delivery) => seen.push(delivery) === count && open(seen);
  const subscription = new EventClient(types).subscribe(table, handler, { resubscribeInterval: 1, ...options });
  return { subscription, received: Promise.race([opened, subscription.done]) };
}

export const eventScenarios = {
  async 'events-round-trip'() {
    const batch = everyType();
    const Every = defineEvent('Every', { ...FIELDS, ...batch.schema });
    const { table, sender, stored } = await events([Bid, Every]);
    const at = '2024-01-01T00:00:00.000000001';
    const every = batch.toRows().map((row) => new Every({ n: null, sym: 'B', at, ...row }));
    await Promise.all([sender.sendEvent('Bid', [1, 'A', at]), sender.sendEvents(every)]);
    const sent = [new Bid({ n: 1, sym: 'A', at }), ...every];
    expect(await receive(table, [Bid, Every], sent.length, { offset: 0 }).received).toStrictEqual(
      sent.map((event) => [event.eventType, Object.values(event).slice(1), event]),
    );
    expect((await stored()).toJSON()[0]).toMatchObject({ at, eventType: 'Bid', sym: 'A' });
  },

  async 'events-refused'() {
    const { table, sender, stored, remote } = await events([Bid]);
    const Other = defineEvent('Bid', { ...FIELDS, n: 'FLOAT' });
    const values = [1, 'A', 0];
    const expectRefusal = (call, code, message) => expect(call).rejects.toMatchObject(refused(code, message));
    await expectRefusal(sender.sendEvent('Bid', ['x', 'A', 0]), 'INVALID_VALUE', 'field "n"');
    await expectRefusal(sender.sendEvent('Bid', [1]), 'INVALID_VALUE', 'takes 3 values, not 1');
    await expectRefusal(sender.sendEvent('Ask', values), 'INVALID_VALUE', 'unknown event type');
    await expectRefusal(
      table.append([{ eventType: 'Bid', blobs: Uint8Array.of(1, 0) }]),
      'INVALID_VALUE',
      'end too soon',
    );
    await expectRefusal(new EventSender(table, [Ask]).sendEvent('Ask', values), 'INVALID_SCHEMA', 'holds only Bid');
    await expectRefusal(
      new EventSender(table, [Other]).sendEvent('Bid', values),
      'INVALID_SCHEMA',
      'not Bid\\(n FLOAT',
    );
    await expectRefusal(receive(table, [Other], 1).received, 'INVALID_SCHEMA', 'not Bid\\(n FLOAT');
    await expectRefusal(receive(remote.table('t'), [Bid], 1).received, 'INVALID_SCHEMA', 'no event types');
    expect((await stored()).length).toBe(0);
  },

  async 'events-filter'() {
    const { table, sender } = await events();
    await sender.sendEvent('Bid', { n: 0, sym: 'A', at: 0 });
    const { subscription, received } = receive(table, [Bid], 2, { filter: { column: 'sym', values: ['A'] } });
    expect(await subscription.started).toBe(1);
    for (const [n, [type, sym]] of [
      ['Bid', 'A'],
      ['Ask', 'A'],
      ['Bid', 'B'],
      ['Bid', 'A'],
    ].entries()) {
      await sender.sendEvent(type, [n + 1, sym, 0]);
    }
    expect((await received).map(([, [n]]) => n)).toEqual([1, 4]);
  },

  async 'events-resume'() {
    const { table, sender, link } = await events();
    const { subscription, received } = receive(table, [Bid], 12);
    await subscription.started;
    for (const n of range(0, 12)) {
      if (n % 4 === 1) link.cut();
      if (n % 4 === 3) link.lostAnswers = 1;
      await sender.sendEvent('Bid', [n, 'A', 0]);
    }
    expect((await received).map(([, [n]]) => n)).toEqual(range(0, 12));
  },
};
