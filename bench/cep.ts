/** CEP: events a second, the cost of an event as other listeners grow in number, and the cost of a listener. */
import { openRuntime } from 'orcastream';
import { appendEvent, CEPMonitor, createCEPEngine, createEventTable, defineEvent } from 'orcastream/cep';
import { dropStreamEngine, getCEPEngineStat, streamEventSerializer, type CEPEngine } from 'orcastream/cep';
import { z } from 'zod';
import type { Settings } from './harness/race.js';
import { inDirectory, median, printTable, secondsOf } from './support/measure.js';

const APPEND_EVENTS = 1000;
const SYMBOLS = 500;
const OTHER_TYPES = 100;
const COUNTS = [0, 1000, 100_000];

const FIELDS = { sym: z.string(), price: z.number(), qty: z.int32(), eventTime: z.date() };
class Tick extends defineEvent('Tick', FIELDS) {}
class Alert extends defineEvent('Alert', FIELDS) {}
const OTHERS = Array.from({ length: OTHER_TYPES }, (_, i) => defineEvent(`Other${i}`, FIELDS));

const VALUES = Array.from({ length: APPEND_EVENTS }, (_, i) => ({
  ...{ eventType: 'Tick' as const, sym: `S${i % SYMBOLS}` },
  ...{ price: i % 100, qty: i, eventTime: new Date(i) },
}));
const TICKS = VALUES.map((values) => new Tick(values));

/** Emits an alert for one tick in a hundred. */
class Watch extends CEPMonitor {
  constructor(private readonly more?: (monitor: Watch) => void) {
    super();
  }

  onload(): void {
    this.addEventListener(this.onTick, { eventType: Tick, condition: 'price > 98' });
    this.more?.(this);
  }

  onTick = (tick: Pick<Tick, keyof typeof FIELDS>): void => {
    this.emitEvent(new Alert(tick));
  };
}

type Engine = CEPEngine<typeof Tick>;
type Options = { readonly dispatchKey?: 'sym'; readonly more?: (monitor: Watch) => void };

let engines = 0;

function alone({ more, dispatchKey }: Options = {}): Engine {
  const outputTable = streamEventSerializer('alerts', [Alert], () => {});
  const monitors = (): Watch => new Watch(more);
  return createCEPEngine({ name: `e${engines++}`, monitors, eventSchema: [Tick], outputTable, dispatchKey });
}

/** Nanoseconds an event. The count of alerts shows that all were handled. */
async function costOf(engine: Engine, appends: number, events: Tick[] | typeof VALUES = TICKS): Promise<number> {
  const before = getCEPEngineStat(engine).eventsEmitted;
  const seconds = await secondsOf(async () => {
    for (let i = 0; i < appends; i++) await appendEvent(engine, events);
    await engine.idle();
  });
  const { eventsEmitted, errors } = getCEPEngineStat(engine);
  if (errors > 0 || eventsEmitted - before !== (appends * APPEND_EVENTS) / 100) throw new Error('alerts are missing');
  return (1e9 * seconds) / (appends * APPEND_EVENTS);
}

/** For each contender its cost in every round, after one round to warm up. They take turns. */
async function race(contenders: readonly (() => Promise<number>)[], rounds: number): Promise<number[][]> {
  const costs = contenders.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) for (const [i, run] of contenders.entries()) costs[i].push(await run());
  return costs.map((each) => each.slice(1));
}

async function inGraph(dir: string | undefined, appends: number): Promise<number> {
  const runtime = await openRuntime({ dir });
  const orca = await runtime.createCatalog('bench');
  await createEventTable(orca, 'ticks', [Tick], { cacheSize: 100_000 });
  const outputTable = streamEventSerializer('alerts', [Alert], await createEventTable(orca, 'alerts', [Alert]));
  const graph = orca.createStreamGraph('bench');
  const input = graph.sourceByName('ticks');
  const engine = createCEPEngine({
    name: 'watch',
    monitors: () => new Watch(),
    eventSchema: [Tick],
    input,
    outputTable,
  });
  await graph.submit();
  return costOf(engine, appends).finally(() => runtime.close());
}

async function throughput(appends: number, rounds: number): Promise<void> {
  const [plain, keyed] = [alone(), alone({ dispatchKey: 'sym' })];
  const contenders = {
    'alone, instances': () => costOf(plain, appends),
    'alone, plain objects that zod checks': () => costOf(plain, appends, VALUES),
    [`alone, ${SYMBOLS} sub-engines`]: () => costOf(keyed, appends),
    'between event tables in memory': () => inGraph(undefined, Math.ceil(appends / 2)),
    'between event tables on disk': () => inDirectory((dir) => inGraph(dir, Math.ceil(appends / 2))),
  };
  const costs = await race(Object.values(contenders), rounds);
  printTable(
    ['a formula on every event, 1% emitted', 'events/s'],
    Object.keys(contenders).map((name, i) => [name, Math.round(1e9 / median(costs[i])).toLocaleString('en')]),
  );
  await Promise.all([plain, keyed].map(dropStreamEngine));
}

const BYSTANDERS: Record<string, (monitor: Watch, i: number) => unknown> = {
  'on other types': (m, i) => m.addEventListener(m.onTick, { eventType: OTHERS[i % OTHER_TYPES] }),
  'on this type, for other keys': (m, i) =>
    m.addEventListener(m.onTick, { eventType: Tick, condition: 'sym == id', params: { id: `X${i}` }, within: '1H' }),
};

async function bystanders(appends: number, rounds: number): Promise<void> {
  const rows: string[][] = [];
  for (const [where, add] of Object.entries(BYSTANDERS)) {
    const crowd = (count: number) => (monitor: Watch) => Array.from({ length: count }, (_, i) => add(monitor, i));
    const crowded = COUNTS.map((count) => alone({ more: (monitor) => void crowd(count)(monitor) }));
    const costs = await race(
      crowded.map((engine) => () => costOf(engine, appends)),
      rounds,
    );
    for (const [i, count] of COUNTS.entries()) {
      const ratio = median(costs[i].map((cost, round) => cost / costs[0][round]));
      rows.push([`${count.toLocaleString('en')} ${where}`, median(costs[i]).toFixed(0), ratio.toFixed(2)]);
    }
    await Promise.all(crowded.map(dropStreamEngine));
  }
  printTable(['listeners', 'ns an event', 'ratio'], rows);
}

async function listeners(count: number): Promise<void> {
  const kinds: typeof BYSTANDERS = {
    'a type': BYSTANDERS['on other types'],
    'a formula with params, and a timer': BYSTANDERS['on this type, for other keys'],
    'a formula of its own text': (m, i) =>
      m.addEventListener(m.onTick, { eventType: Tick, condition: `sym == "X${i}"` }),
  };
  const rows: string[][] = [];
  for (const [kind, add] of Object.entries(kinds)) {
    let watch!: Watch;
    const engine = alone({ more: (monitor) => (watch = monitor) });
    const adding = await secondsOf(() => Array.from({ length: count }, (_, i) => add(watch, i)));
    const removing = await secondsOf(() => watch.getEventListener().forEach((listener) => listener.terminate()));
    rows.push([kind, ...[adding, removing].map((seconds) => ((1e6 * seconds) / count).toFixed(1))]);
    await dropStreamEngine(engine);
  }
  printTable([`one of ${count.toLocaleString('en')} listeners with`, 'µs to add', 'µs to remove'], rows);
}

/** Opens an order for each tick, with a listener that waits for its end. */
class Orders extends CEPMonitor {
  opened = 0;

  onload(): void {
    this.addEventListener(this.onTick, { eventType: Tick });
  }

  onTick = (tick: Tick): void => {
    const params = { id: `X${this.opened++}` };
    this.addEventListener(this.onTick, {
      eventType: Tick,
      condition: 'sym == id',
      params,
      exceedTime: '1H',
      args: [tick],
    });
  };
}

async function checkpoint(dir: string, appends: number): Promise<void> {
  const figures: string[] = [];
  for (const isRestart of [false, true]) {
    const runtime = await openRuntime({ dir });
    const orca = await runtime.createCatalog('bench', { ifNotExists: true });
    await createEventTable(orca, 'ticks', [Tick]);
    const graph = orca.createStreamGraph('bench');
    const engine = createCEPEngine({
      name: 'orders',
      monitors: Orders,
      eventSchema: [Tick],
      input: graph.sourceByName('ticks'),
    });
    const submit = await secondsOf(() => graph.submit({ enable: false }));
    for (let i = 0; i < appends && !isRestart; i++) await appendEvent(engine, TICKS);
    await runtime.idle();
    figures.push((isRestart ? submit : await secondsOf(() => graph.stop())).toFixed(2));
    await runtime.close();
  }
  const count = (appends * APPEND_EVENTS).toLocaleString('en');
  printTable(['listeners, each with an event', 'seconds to checkpoint', 'seconds to resume'], [[count, ...figures]]);
}

export async function run({ scale, rounds }: Settings): Promise<void> {
  console.log(`CEP: appends of ${APPEND_EVENTS} events, median of ${rounds} rounds`);
  const appends = Math.ceil(400 * scale);
  await throughput(appends, rounds);
  await bystanders(appends, rounds);
  await listeners(Math.ceil(200_000 * scale));
  await inDirectory((dir) => checkpoint(dir, Math.ceil(100 * scale)));
}
