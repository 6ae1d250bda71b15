import { deserialize, serialize } from 'node:v8';
import { openRuntime } from 'orcastream';
import { ManualClock } from 'orcastream/testing';
import { planCluster } from '../../src/cluster/plan/planner.js';
import { Appender, FeedWriter } from '../../src/cluster/task/appender.js';
import { createTask } from '../../src/cluster/task/create.js';
import { decodeRows } from '../../src/cluster/task/message.js';
import { toBatch } from '../../src/data/batch.js';

export const START = Date.UTC(2030, 0, 1);

/** Seeded random choices. */
export function randomOf(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b9);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(next() * count);
  return { below, chance: (share) => next() < share, pick: (items) => items[below(items.length)] };
}

/** The plan of the graph that `build` describes. */
export async function planOf(build, runtimeOptions = {}) {
  const runtime = await openRuntime(runtimeOptions);
  try {
    const graph = (await runtime.createCatalog('orca')).createStreamGraph('g');
    build(graph);
    return graph.prepare();
  } finally {
    await runtime.close();
  }
}

/** The rows of every table after one process has run the graph. An event is `{ to, rows }` or `{ wait }`. */
export async function runInOneProcess(build, events) {
  const clock = new ManualClock(START);
  const runtime = await openRuntime({ clock });
  try {
    const orca = await runtime.createCatalog('orca');
    const graph = orca.createStreamGraph('g');
    build(graph);
    const { tables, feeds } = graph.prepare();
    await graph.submit();
    if (feeds.length > 0) await graph.finished();
    for (const { to, rows, wait } of events) {
      await (wait ? clock.advance(wait) : orca.appendOrcaStreamTable(to, rows));
      await runtime.idle();
    }
    const read = ({ fqn, definition }) =>
      definition.kind === 'changelog' ? orca.getStreamTableChangelog(fqn) : orca.table(fqn).read();
    const withoutMark = (row) => Object.fromEntries(Object.entries(row).filter(([name]) => name !== 'changelog_type'));
    const contents = tables.map(async (table) => [
      table.fqn.split('.')[2],
      (await read(table)).toJSON().map(withoutMark),
    ]);
    return Object.fromEntries(await Promise.all(contents));
  } finally {
    await runtime.close();
  }
}

/** All tasks of a job over topics in memory. Random choices decide who runs, how much it fetches, and who crashes. */
export class Simulator {
  now = START;
  /** Added to the timekeeper's clock alone, so that idleness can be tried without moving the engines' timers. */
  idleTime = 0;
  warnings = [];
  sunk = [];
  logs = new Map();

  constructor(plan, { seed = 1, options, connectors, settings, crashes = 0.03 } = {}) {
    Object.assign(this, { plan, crashes, random: randomOf(seed) });
    this.cluster = JSON.parse(JSON.stringify(planCluster(plan, options, connectors)));
    this.settings = { warn: (error) => this.warnings.push(error), ...settings };
    this.client = this.newClient();
    this.slots = this.cluster.stages.flatMap((stage) =>
      Array.from({ length: stage.tasks }, (_, number) => ({ stage, number, journal: [], uncommitted: [] })),
    );
    for (const slot of this.slots) this.restore(slot);
  }

  logOf(topic, partition) {
    const key = `${topic} ${partition}`;
    if (!this.logs.has(key)) this.logs.set(key, { messages: [], end: 0 });
    return this.logs.get(key);
  }

  /** Offsets have gaps, as those of transactions do. */
  write(messages) {
    for (const { topic, partition, bytes } of messages) {
      const log = this.logOf(topic, partition);
      log.messages.push({ offset: log.end, bytes });
      log.end += 1 + this.random.below(2);
    }
  }

  fieldsOf(table) {
    return this.cluster.topics.find(({ name }) => name === `orca.orca_table.${table}`).fields;
  }

  append(table, rows, client = this.client, now = this.now) {
    for (const origin of client.isHeedless ? [] : client.toFollow(`orca.orca_table.${table}`)) {
      for (const { bytes } of this.logOf(origin.topic, 0).messages.slice(-4)) client.follow(origin.table, bytes);
    }
    this.write(client.append(`orca.orca_table.${table}`, toBatch(this.fieldsOf(table), rows), now));
  }

  /** With `isHeedless` it never learns of other clients, as if they had written in the same second. */
  newClient({ isHeedless = false } = {}) {
    return Object.assign(new Appender(this.cluster, this.settings), { isHeedless });
  }

  /** The writers of a table's connector, by part. */
  feedsOf(table) {
    const origins = this.cluster.origins.filter((origin) => origin.table === `orca.orca_table.${table}`);
    return origins.map(({ id }) => {
      let state;
      const use = (action) => {
        const writer = new FeedWriter(this.cluster, id, this.settings);
        if (state) writer.load(JSON.parse(state));
        this.write(action(writer));
        state = JSON.stringify(writer.save());
      };
      return {
        append: (rows) => use((writer) => writer.append(toBatch(this.fieldsOf(table), rows), this.now)),
        quiet: () => use((writer) => writer.quiet()),
        end: () => use((writer) => writer.end()),
      };
    });
  }

  /** Partition after partition. */
  rowsOf(table) {
    const { name, partitions, fields } = this.cluster.topics.find((topic) => topic.name === `orca.orca_table.${table}`);
    return Array.from({ length: partitions }, (_, partition) =>
      this.logOf(name, partition).messages.flatMap(({ bytes }) => decodeRows(bytes, fields)?.toJSON() ?? []),
    ).flat();
  }

  total(figure) {
    return this.slots.reduce((sum, { task }) => sum + task.statistics()[figure], 0);
  }

  restore(slot) {
    slot.task = createTask(this.plan, this.cluster, slot.stage.id, slot.number, this.settings);
    if (slot.snapshot) slot.task.load(deserialize(slot.snapshot));
    slot.task.repeat(slot.journal.map((entry) => JSON.parse(entry)));
    slot.uncommitted = [];
  }

  commit(slot, takesSnapshot) {
    const { messages, sinks } = slot.task.take();
    this.write(messages);
    this.sunk.push(...sinks);
    slot.journal.push(...slot.uncommitted.splice(0));
    if (takesSnapshot && !slot.task.isRepeating) [slot.snapshot, slot.journal] = [serialize(slot.task.save()), []];
  }

  /** True if anything happened. */
  async turn(slot, mostMessages) {
    const { task, stage } = slot;
    let isBusy = task.isRepeating;
    for (const { topic, partition, offset } of task.reads()) {
      const log = this.logOf(topic, partition);
      const rest = log.messages.filter((message) => message.offset >= offset);
      const count = mostMessages();
      const next = rest[count]?.offset ?? log.end;
      task.offer({ topic, partition, offset, messages: rest.slice(0, count), next, isAtEnd: next === log.end });
      isBusy ||= offset < log.end;
    }
    const entry = await task.advance(this.now + (stage.kind === 'timekeeper' ? this.idleTime : 0));
    if (entry) slot.uncommitted.push(JSON.stringify(entry));
    return isBusy || entry !== undefined;
  }

  /** Some turns of random tasks, of which those with low numbers get more. */
  async stir(turns) {
    const { random } = this;
    const slots = this.slots.filter(({ isDown }) => !isDown);
    for (let i = 0; i < turns && slots.length > 0; i++) {
      const [a, b] = [random.pick(slots), random.pick(slots)];
      const slot = a.number < b.number ? a : b;
      await this.turn(slot, () => random.pick([0, 1, 2, 5, 50]));
      if (random.chance(0.6)) this.commit(slot, random.chance(0.15));
      if (random.chance(this.crashes)) this.restore(slot);
      if (random.chance(0.05)) this.idleTime += 5000;
    }
  }

  /** Runs the tasks that are up until none has anything to do. */
  async settle() {
    for (let round = 0, isBusy = true; isBusy; round++) {
      if (round > 2000) throw new Error('the job does not come to rest');
      isBusy = false;
      for (const slot of this.slots.filter(({ isDown }) => !isDown)) {
        const hadWork = slot.uncommitted.length > 0;
        if ((await this.turn(slot, () => 1000)) || hadWork) isBusy = true;
        this.commit(slot, false);
      }
    }
  }

  /** Lets every idle timeout pass. */
  async drain() {
    await this.settle();
    this.idleTime += 3_600_000;
    await this.settle();
  }

  /** Stops the clock at each timer, so that later stages handle its rows at that time, as one process does. */
  async wait(millis) {
    await this.drain();
    for (const end = this.now + millis; this.now < end; await this.drain()) {
      const timers = this.slots.filter(({ stage }) => stage.kind === 'operators').map(({ task }) => task.deadline());
      this.now = Math.min(end, ...timers.filter((time) => time > this.now));
    }
  }

  /**
   * Takes the events of `runInOneProcess`. `writerOf` gives the client of an append to a table, and how far its clock is
   * off. Timers see the same clock as in one process, since all work is done before it moves.
   */
  async run(events, writerOf = () => ({})) {
    await this.settle();
    for (const [i, { to, rows, wait }] of events.entries()) {
      if (wait) {
        await this.wait(wait);
      } else {
        const { client, skew = 0 } = writerOf(to);
        this.append(to, rows, client, this.now + i + skew);
        await this.stir(this.random.below(this.slots.length + 1));
      }
    }
    await this.stir(4 * this.slots.length);
    await this.drain();
  }
}

/** The rows of each key, in their order. */
export function byKey(rows, names) {
  const groups = {};
  for (const row of rows) (groups[JSON.stringify(names.map((name) => row[name]))] ??= []).push(row);
  return groups;
}
