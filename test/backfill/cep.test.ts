import {
  appendEvent,
  CEPMonitor,
  createCEPEngine,
  createEventTable,
  defineEvent,
  streamEventSerializer,
} from 'orcastream/cep';
import { backfill, createPartitionedTable, loadTable, warmUpOnHistory } from 'orcastream/history';
import { ManualClock } from 'orcastream/testing';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { open } from '../support/runtime.js';
import { days, HOUR, START } from './support.js';

class Sent extends defineEvent('Sent', { time: z.date() }) {}
class Overdue extends defineEvent('Overdue', { time: z.date() }) {}

class Tracker extends CEPMonitor {
  onload() {
    this.addEventListener(this.onSent, { eventType: Sent });
  }
  onSent() {
    this.addEventListener(this.onOverdue, { wait: '90m', times: 1 });
  }
  onOverdue() {
    this.emitEvent(new Overdue({ time: this.engineTime }));
  }
}

async function openTracker() {
  const opened = await open({ clock: new ManualClock(START + 24 * HOUR) });
  const { orca } = opened;
  const sent = await createEventTable(orca, 'sent', [Sent], { eventTimeField: 'time' });
  const events = ['2024-03-01T10:00:00Z', '2024-03-01T23:00:00Z'].map((time) => new Sent({ time: new Date(time) }));
  await appendEvent(streamEventSerializer('sent', [Sent], sent), events);
  const [time] = Object.keys(sent.schema);
  await (await createPartitionedTable(orca, 'sent', sent.schema, { partitionBy: time })).append(await sent.read());
  const overdue = await createEventTable(orca, 'overdue', [Overdue], { eventTimeField: 'time' });
  const graph = orca.createStreamGraph('g');
  createCEPEngine({
    name: 'tracker',
    monitors: Tracker,
    eventSchema: [Sent],
    input: graph.sourceByName('sent'),
    outputTable: streamEventSerializer('overdue', [Overdue], overdue, { eventTimeField: 'time' }),
  });
  return { ...opened, graph, overdue };
}

const timesIn = async (table) => (await table.read()).toJSON().map((row) => Object.values(row)[0]);

test("a monitor's timers fire on the simulated clock, and its live table gets nothing", async () => {
  const { orca, graph, overdue } = await openTracker();
  await backfill(orca, graph, { ...days(1), createTables: true });
  expect(await timesIn(loadTable(orca, 'overdue'))).toEqual(['2024-03-01T11:30:00.000']);
  expect((await overdue.read()).length).toBe(0);
});

test('a timer that was set in a warm-up fires live', async () => {
  const { runtime, clock, graph, overdue } = await openTracker();
  warmUpOnHistory(graph, days(1));
  await graph.submit();
  await clock.advance(2 * HOUR);
  await runtime.idle();
  expect(await timesIn(overdue)).toEqual(['2024-03-02T00:30:00.000']);
});
