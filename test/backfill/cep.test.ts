import {
  appendEvent,
  CEPMonitor,
  createCEPEngine,
  createEventTable,
  defineEvent,
  streamEventSerializer,
} from 'orcastream/cep';
import { backfill, createPartitionedTable, loadTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { open } from '../support/runtime.js';
import { days } from './support.js';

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

test("a monitor's timers fire on the simulated clock, and its live table gets nothing", async () => {
  const { orca } = await open();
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
  await backfill(orca, graph, { ...days(1), createTables: true });
  const rows = (await loadTable(orca, 'overdue').read()).toJSON();
  expect(rows.map((row) => Object.values(row)[0])).toEqual(['2024-03-01T11:30:00.000']);
  expect((await overdue.read()).length).toBe(0);
});
