import { openRuntime } from 'orcastream';
import { appendEvent, appendEventWithResponse, CEPMonitor, createCEPEngine } from 'orcastream/cep';
import { createDataViewEngine, createEventTable, defineEvent, EventClient, EventSender } from 'orcastream/cep';
import { getStreamEngine, streamEventSerializer, updateDataViewItems, type CEPEvent } from 'orcastream/cep';
import { connect } from 'orcastream/client';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

class Order extends defineEvent(
  'Order',
  z.object({ id: z.string(), side: z.enum(['buy', 'sell']), qty: z.int32().default(1), at: z.date() }),
) {}
class Fill extends defineEvent('Fill', { id: z.string(), sizes: z.array(z.number()), big: 'LONG', at: 'TIMESTAMP' }) {}
const Done = defineEvent('Done', { id: z.string(), price: z.number().nullable() });
type Done = InstanceType<typeof Done>;

const order = new Order({ id: 'a', side: 'buy', at: new Date() });
const fill = new Fill({ id: 'a', sizes: [1], big: '9', at: 0 });
expectTypeOf(order.eventType).toEqualTypeOf<'Order'>();
expectTypeOf([order.side, order.qty] as const).toEqualTypeOf<readonly ['buy' | 'sell', number]>();
expectTypeOf([fill.sizes, fill.big] as const).toEqualTypeOf<readonly [readonly number[], bigint | null]>();
new Fill({ ...fill, id: 'b' });
// @ts-expect-error A field is missing.
new Order({ id: 'a', at: new Date() });
// @ts-expect-error That is no side.
new Order({ ...order, side: 'hold' });
// @ts-expect-error An event never changes.
order.qty = 2;
// @ts-expect-error There is no such column type.
defineEvent('Bad', { n: 'INTEGER' });

class Desk extends CEPMonitor {
  onload(): void {
    this.addEventListener(this.onOrder, { eventType: Order, condition: 'qty > 1', within: '5s' });
    this.addEventListener((event) => expectTypeOf(event).toEqualTypeOf<Fill>(), {
      eventType: Fill,
      condition: (event) => event.sizes.length > 0,
    });
    this.addEventListener((event) => expectTypeOf(event).toEqualTypeOf<CEPEvent>(), { eventType: 'any' });
    this.addEventListener(this.onOrder, { eventType: 'Order' });
    this.addEventListener(this.onFill, { eventType: Fill, args: [order, 'x'], condition: (f, o) => f.id === o.id });
    this.addEventListener(this.onOrder, { eventType: Fill, exceedTime: 5, args: [order] });
    this.addEventListener(() => {}, { eventType: Fill, exceedTime: 5, condition: (event) => event.big === 1n });
    this.addEventListener(this.onOrder, { at: [0, 30, 8], args: [order] });
    this.spawnMonitor('child', this.onOrder, order).onOrder(order);

    // @ts-expect-error The handler takes another type.
    this.addEventListener(this.onOrder, { eventType: Fill });
    // @ts-expect-error The handler needs args.
    this.addEventListener(this.onFill, { eventType: Fill });
    // @ts-expect-error The args are of the wrong type.
    this.addEventListener(this.onFill, { eventType: Fill, args: [fill, 'x'] });
    // @ts-expect-error With exceedTime the handler gets no event.
    this.addEventListener(this.onOrder, { eventType: Order, exceedTime: 5 });
    // @ts-expect-error Nor does a timer's.
    this.addEventListener(this.onOrder, { wait: 5 });
    // @ts-expect-error A timer has no type.
    this.addEventListener(() => {}, { wait: 5, eventType: Order });
    // @ts-expect-error The handler takes an order.
    this.spawnMonitor('child', this.onOrder, fill);
  }

  private onOrder({ id }: Order): void {
    this.emitEvent(new Done({ id, price: null }));
  }

  private onFill(filled: Fill, ordered: Order, tag: 'x' | 'y'): void {
    this.routeEvent(tag === 'x' ? filled : ordered);
  }
}

const orca = await (await openRuntime()).createCatalog('orca');
const table = await createEventTable(orca, 't', [Order, Fill], { eventTimeField: 'at', commonField: 'id' });
// @ts-expect-error Not every type has that field.
await createEventTable(orca, 't', [Order, Fill], { commonField: 'side' });

const done = streamEventSerializer('done', [Done], (event) => expectTypeOf(event).toEqualTypeOf<Done>());
const fills = streamEventSerializer('fills', [Fill], table);
const options = { name: 'e', monitors: [Desk, () => new Desk()], eventSchema: [Order, Fill] } as const;
const input = orca.createStreamGraph('g').source('in', { eventType: 'STRING', blobs: 'BLOB' });
const engine = createCEPEngine({ ...options, input, outputTable: [done, fills], dispatchKey: 'side' });
// @ts-expect-error No type has that field.
createCEPEngine({ ...options, dispatchKey: 'sym' });
// @ts-expect-error A handle on a table is no stream.
createCEPEngine({ ...options, input: table });

await appendEvent(engine, [order, { eventType: 'Order', id: 'b', side: 'sell', at: new Date() }]);
await appendEvent(engine, await table.read());
await appendEvent('e', { eventType: 'Anything', n: 1 });
await appendEvent(getStreamEngine('e'), { eventType: 'Anything', n: 1 });
await appendEventWithResponse('e', { eventType: 'Anything', n: 1 }, 'Other');
await appendEvent(fills, fill);
// @ts-expect-error The engine does not accept that type.
await appendEvent(engine, new Done({ id: 'a', price: 1 }));
// @ts-expect-error The fields are another type's.
await appendEvent(engine, { eventType: 'Fill', id: 'b', side: 'sell', at: new Date() });
// @ts-expect-error Nor does the serializer take this one.
await appendEvent(fills, order);

expectTypeOf(await appendEventWithResponse(engine, order, Done)).toEqualTypeOf<Done>();
expectTypeOf(
  await appendEventWithResponse(engine, order, 'Fill', { condition: (f) => f.big === 1n }),
).toEqualTypeOf<Fill>();
expectTypeOf(await appendEventWithResponse('e', order, Fill)).toEqualTypeOf<Fill>();
expectTypeOf((await appendEventWithResponse(engine, order, Done, { returnType: 'dict' })).price).toEqualTypeOf<
  number | null
>();
// @ts-expect-error The engine emits no such type.
await appendEventWithResponse(engine, order, 'Order');
// @ts-expect-error It does not accept that request.
await appendEventWithResponse(engine, new Done({ id: 'a', price: 1 }), Done);

const remote = await createEventTable(connect('http://localhost').catalog('orca'), 't', [Order, Fill]);
const sender = new EventSender(remote, [Order, Fill]);
await sender.sendEvent('Order', ['a', 'buy', 1, new Date()]);
await sender.sendEvent('Order', { id: 'a', side: 'buy', at: new Date() });
// @ts-expect-error There is no such type.
await sender.sendEvent('Done', []);
// @ts-expect-error The fields are another type's.
await sender.sendEvent('Fill', { id: 'a', side: 'buy', at: new Date() });
new EventClient([Order, Fill]).subscribe(remote, (eventType, _values, event) => {
  if (eventType === 'Order') expectTypeOf(event).toEqualTypeOf<Order>();
  else expectTypeOf(event).toEqualTypeOf<Fill>();
});
new EventClient([Order, Fill]).subscribe(remote, (eventType, [id]) => [eventType, id]);

const latest = await orca.createOrcaStreamTable('latest', { sym: 'SYMBOL', qty: 'INT', time: 'TIMESTAMP' });
const view = createDataViewEngine('v', latest, 'sym', 'time');
expectTypeOf(view.read().toRows()[0].qty).toEqualTypeOf<number | null>();
// @ts-expect-error There is no such column.
createDataViewEngine('v', latest, 'symbol', 'time');
// @ts-expect-error Nor this one.
updateDataViewItems(view, 'A', 'price', 1);
