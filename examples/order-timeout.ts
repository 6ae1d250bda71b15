/**
 * An order that is not paid within 15 minutes is cancelled. The engine runs in a graph, so with a `dir` the open orders
 * and their timers would outlast a restart. Run it with `npx tsx examples/order-timeout.ts`.
 */
import { openRuntime } from 'orcastream';
import { appendEvent, CEPMonitor, createCEPEngine, createEventTable } from 'orcastream/cep';
import { defineEvent, streamEventSerializer } from 'orcastream/cep';
import { ManualClock } from 'orcastream/testing';
import { z } from 'zod';

class Order extends defineEvent('Order', z.object({ id: z.string(), total: z.number().positive() })) {}
class Payment extends defineEvent('Payment', z.object({ id: z.string(), amount: z.number().positive() })) {}
class Closed extends defineEvent(
  'Closed',
  z.object({ id: z.string(), status: z.enum(['paid', 'cancelled']), received: z.number(), at: z.date() }),
) {}

/** The first monitor waits for orders. Each order gets a copy of it, which adds up that order's payments. */
class Till extends CEPMonitor {
  received = 0;

  onload(): void {
    this.addEventListener(this.onOrder, { eventType: Order });
  }

  onOrder = (order: Order): void => {
    this.spawnMonitor(order.id, this.awaitPayment, order);
  };

  awaitPayment = (order: Order): void => {
    const params = { wanted: order.id };
    this.addEventListener(this.onPayment, { eventType: Payment, condition: 'id == wanted', params, args: [order] });
    this.addEventListener(this.close, { wait: '15m', args: [order, 'cancelled'] });
  };

  onPayment = (payment: Payment, order: Order): void => {
    this.received += payment.amount;
    if (this.received >= order.total) this.close(order, 'paid');
  };

  close = ({ id }: Order, status: Closed['status']): void => {
    this.emitEvent(new Closed({ id, status, received: this.received, at: this.engineTime! }));
    this.destroyMonitor();
  };
}

// A clock that moves by hand stands in for the quarter of an hour.
const clock = new ManualClock('2026-03-02T12:00:00');
const runtime = await openRuntime({ clock });
const shop = await runtime.createCatalog('shop');
await createEventTable(shop, 'checkout', [Order, Payment]);
const closed = await createEventTable(shop, 'closed', [Closed], {
  eventTimeField: 'at',
  commonField: ['id', 'status', 'received'],
});

const graph = shop.createStreamGraph('orders');
const till = createCEPEngine({
  name: 'till',
  monitors: Till,
  eventSchema: [Order, Payment],
  input: graph.sourceByName('checkout'),
  outputTable: streamEventSerializer('closed', [Closed], closed),
});
await graph.submit();

await appendEvent(till, [new Order({ id: 'A1', total: 30 }), new Order({ id: 'B2', total: 80 })]);
await clock.advanceTo('2026-03-02T12:04:00');
await appendEvent(till, [new Payment({ id: 'B2', amount: 50 }), new Payment({ id: 'A1', amount: 30 })]);
await clock.advanceTo('2026-03-02T12:20:00');
await appendEvent(till, new Payment({ id: 'B2', amount: 30 }));
await runtime.idle();

console.table((await closed.read()).toJSON().map(({ at, id, status, received }) => ({ at, id, status, received })));
await runtime.close();
