/**
 * Decides how much of one process's order each engine must keep. Where all that follows an engine has its key or a
 * finer one, the order within each key is enough. Otherwise the order across keys counts, and an engine whose tasks
 * cannot give that runs as one task.
 */
import { carried, consumersOf, isBroadcast, NO_COLUMNS, type Columns, type Vertex } from './vertex.js';

/** Returns the vertices with those added that pick beacons. */
export function settleOrders(vertices: readonly Vertex[]): Vertex[] {
  for (const vertex of vertices.toReversed()) {
    const { need, work } = vertex;
    const key = need.kind === 'key' ? carried(vertex, 0, need.columns[0]) : undefined;
    const observer = observerOf(vertices, vertex, key);
    if (observer && vertex.unordered) makeSingle(vertex, observer);
    const isSpread = vertex.need.kind === 'key' || vertex.need.kind === 'any';
    if (work.kind !== 'engine') continue;
    vertex.work = {
      ...work,
      order: observer && isSpread ? work.order : 'task',
      beacon: isSpread ? work.beacon : undefined,
    };
    if (!isSpread) vertex.broadcast = undefined;
  }
  return vertices.flatMap((vertex) => [...addBeacon(vertex), vertex]);
}

function makeSingle(vertex: Vertex, observer: Vertex): void {
  // Late rows are given where their engine runs.
  const engine = vertex.work.kind === 'engine' ? vertex : vertex.inputs[0];
  if (engine.need.kind === 'one' || engine.need.kind === 'copy') return;
  engine.need = { kind: 'one', why: `${vertex.unordered}, and ${observer.label} depends on that order` };
}

/** A vertex downstream that can tell the order of two rows of this one that differ in `key`. */
function observerOf(vertices: readonly Vertex[], start: Vertex, startKey: Columns | undefined): Vertex | undefined {
  const reached = new Map<string, [Vertex, Columns | undefined]>([['', [start, startKey]]]);
  for (const [vertex, key] of reached.values()) {
    for (const [consumer, port] of consumersOf(vertices, vertex)) {
      const { need, work } = consumer;
      const hasBeacon = work.kind === 'engine' && work.beacon !== undefined && port === consumer.inputs.length - 1;
      const isFiner = need.kind === 'key' && key?.every((column) => need.columns[port].includes(column));
      if (hasBeacon || isBroadcast(consumer, port) || !(need.kind === 'any' || isFiner)) return consumer;
      const further = carried(consumer, port, key);
      reached.set(`${vertices.indexOf(consumer)} ${further?.join()}`, [consumer, further]);
    }
  }
  return undefined;
}

function addBeacon(vertex: Vertex): Vertex[] {
  const { work, inputs } = vertex;
  if (work.kind !== 'engine' || !work.beacon) return [];
  const input = inputs.at(-1)!;
  const picker: Vertex = {
    label: `times for ${vertex.label}`,
    fields: work.beacon.timeColumns.map((column) => input.fields[column]),
    work: { kind: 'beacon', fields: input.fields, beacon: work.beacon },
    inputs: [input],
    need: { kind: 'any' },
    copyOf: NO_COLUMNS,
  };
  inputs.push(picker);
  return [picker];
}
