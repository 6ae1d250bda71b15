// A graph whose monitors hold every kind of state. The stored fixture was written by it, so what it does must not change.
import { appendEvent, CEPMonitor, createCEPEngine, createDataViewEngine, createEventTable } from 'orcastream/cep';
import { defineEvent, deleteDataViewItems, streamEventSerializer } from 'orcastream/cep';
import { z } from 'zod';

const COMMON = { shop: z.string(), id: z.int32(), eventTime: z.date() };
export class Order extends defineEvent('Order', { ...COMMON, big: 'LONG' }) {
  get label() {
    return `${this.shop}-${this.id}-${this.big}`;
  }
}
export class Payment extends defineEvent('Payment', COMMON) {}
class Closing extends defineEvent('Closing', COMMON) {}
class Settled extends defineEvent('Settled', { id: z.int32() }) {}
export class Outcome extends defineEvent('Outcome', { id: z.int32(), text: z.string(), at: z.date() }) {}
export class Note extends defineEvent('Note', {
  shop: z.string(),
  number: z.int32(),
  text: z.string(),
  at: z.date(),
}) {}

class Desk extends CEPMonitor {
  totals = { notes: 0, byParity: new Map(), names: Object.create(null) };
  parity = this.totals.byParity;
  history = new Float64Array(4);
  hello = () => 'hello';
  greet = this.goodbye;

  onload() {
    const options = { throttle: 250, includeOperationType: true };
    this.view = createDataViewEngine('open', 'openOrders', 'id', 'time', options);
    this.addEventListener(this.onOrder, { eventType: Order });
    this.addEventListener(this.onSettled, { eventType: 'Settled', condition: this.isMultiple, args: [3] });
    this.addEventListener(this.onSettled, { eventType: Settled, times: 4 });
    this.addEventListener(this.onAny, { eventType: 'any', within: '1s' });
    this.addEventListener(this.stopSubEngine, { eventType: Closing });
    this.addEventListener(this.onTick, { wait: 700, args: [this.totals] });
    this.addEventListener(this.onSecond, { at: [2] });
    this.note('loaded');
  }

  onunload() {
    if (!this.order) this.note('unloaded');
  }

  note(text) {
    const note = { eventType: 'Note', shop: this.subEngineName, number: ++this.totals.notes, text };
    this.emitEvent({ ...note, at: this.engineTime ?? new Date(0) }, { outputName: 'notes' });
  }

  goodbye() {
    return 'goodbye';
  }

  onOrder(order) {
    this.parity.set(order.id % 2, (this.parity.get(order.id % 2) ?? 0n) + order.big);
    this.history[order.id % 4] += order.id;
    this.totals.names[order.id % 2 ? '__proto__' : 'constructor'] ??= order.id;
    this.greet = order.id % 2 ? this.hello : this.goodbye;
    this.view.append([{ id: order.id }]);
    this.latest = undefined;
    this.latest = this.spawnMonitor(`order ${order.id}`, this.watch, order, this);
  }

  watch(order, desk) {
    Object.assign(this, { order, desk });
    const payment = { eventType: Payment, condition: 'Payment.id == id', params: { id: order.id } };
    this.late = this.addEventListener(this.settle, { ...payment, exceedTime: 450, args: ['late'] });
    this.addEventListener(this.onPayment, payment);
  }

  onPayment() {
    this.settle(`paid, and waits ${this.late.isActive}`);
  }

  settle(how) {
    this.destroyMonitor();
    this.outcome = how;
    this.desk.routeEvent(new Settled({ id: this.order.id }));
  }

  onDestroy() {
    const { id, label } = this.order;
    deleteDataViewItems(this.view, id);
    const text = `${label} ${this.late.isActive ? 'stopped' : 'settled'}`;
    this.emitEvent({ eventType: 'Outcome', id, text }, { outputName: 'outcomes', eventTimeField: 'at' });
  }

  isMultiple({ id }, of) {
    return id % of === 0;
  }

  onSettled({ id }) {
    this.note(`settled ${id}, the latest ${this.latest.outcome} by ${this.latest.late.name}`);
  }

  onAny({ eventType }) {
    this.note(`early ${eventType}`);
  }

  onTick(totals) {
    const names = JSON.stringify(totals.names);
    this.note(`${this.greet()} ${[...totals.byParity]} ${names} ${this.history} ${totals === this.totals}`);
  }

  onSecond() {
    this.note([...this.getEventListener().keys()].join());
  }
}

export const TABLES = ['outcomes', 'notes', 'openOrders'];
export const EVENTS_A_STEP = 3;
export const STEP_MS = 100;

/** With a `clock`, the engine runs alone, outside the graph. */
export async function submitShop(orca, { useSystemTime = true, checkpoints, clock } = {}) {
  const eventSchema = [Order, Payment, Closing];
  await createEventTable(orca, 'events', eventSchema);
  const serializer = async (name, Type) =>
    streamEventSerializer(name, [Type], await createEventTable(orca, name, [Type]));
  const graph = orca.createStreamGraph('shop');
  const engine = createCEPEngine({
    ...{ name: 'desk', monitors: Desk, dispatchKey: 'shop', eventSchema, internalEvents: [Settled], useSystemTime },
    ...(clock ? { clock } : { input: graph.sourceByName('events') }),
    outputTable: [await serializer('outcomes', Outcome), await serializer('notes', Note)],
    dataViewTables: [await orca.createOrcaStreamTable('openOrders', { op: 'SYMBOL', id: 'INT', time: 'TIMESTAMP' })],
  });
  if (!clock) await graph.submit(checkpoints);
  return engine;
}

/** An order, a payment for an earlier one that may be too late or go to the wrong shop, and now and then a closing. */
export function eventsOf(step) {
  const event = (id, shop = id) => ({ shop: `s${shop % 3}`, id, eventTime: new Date(STEP_MS * step) });
  return [
    new Order({ ...event(step), big: 2n ** 53n + BigInt(step) }),
    new Payment(event(step - ((step * step) % 7))),
    step % 29 === 28 ? new Closing(event(step)) : new Payment(event(step - 2, step % 5)),
  ];
}

export async function takeSteps({ clock }, engine, from, to) {
  for (let step = from; step < to; step++) {
    await appendEvent(engine, eventsOf(step));
    await engine.idle();
    await clock.advance(STEP_MS);
  }
}

export function contents(orca, tables = TABLES) {
  return Promise.all(tables.map(async (name) => (await orca.table(name).read()).toJSON()));
}

export const STORED_STEPS = 17;
export const ALL_STEPS = 40;
