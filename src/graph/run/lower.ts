/**
 * Lowers a plan to RxJS. A step travels the operators as one envelope, and every node emits exactly once a step, with
 * rows or without. `zip` therefore pairs the two sides of the same step even behind an asynchronous node, and since
 * the next step is sent only when this one has arrived, no operator ever queues anything.
 */
import { defer, map, Observable, share, zip } from 'rxjs';
import { labelOf, type Plan, type PlanNode } from '../plan.js';
import type { Dispatcher } from '../threads/dispatcher.js';
import { mergeParts } from './partition.js';
import { Fault, type Operator, type Output, type Step } from './step.js';

interface Envelope {
  readonly step: Step;
  readonly batch: Output;
}

const MAY_WAIT = new Set<PlanNode['kind']>(['map', 'udfEngine', 'call', 'sink']);

/** One operator in the graph. When a failed step is tried again, a node that has completed it is not run twice. */
class Cell {
  private latest: Envelope | undefined;

  constructor(
    private readonly node: PlanNode,
    private readonly operator: Operator,
    private readonly attempt: () => number,
  ) {}

  run(step: Step, left?: Output, right?: Output): Envelope | Promise<Envelope> {
    if (this.latest?.step === step) return this.latest;
    try {
      const output = this.operator.run(step, left, right);
      return output instanceof Promise ? this.finish(step, output) : (this.latest = { step, batch: output });
    } catch (error) {
      throw new Fault(labelOf(this.node), error);
    }
  }

  private finish(step: Step, output: Promise<Output>): Promise<Envelope> {
    const attempt = this.attempt();
    return output.then(
      (batch) => (attempt === this.attempt() ? (this.latest = { step, batch }) : { step, batch }),
      (error: unknown) => Promise.reject(new Fault(labelOf(this.node), error)),
    );
  }
}

export interface Lowered {
  /** The nodes that nothing follows. */
  readonly leaves: readonly PlanNode[];
  /** Emits once a step, when every node has finished it: what each leaf gave. It may be subscribed to again. */
  readonly completions: Observable<readonly { readonly batch: Output }[]>;
}

/** What is lowered: a whole graph, or on a worker thread one copy of a section. */
interface Parts {
  readonly plan: Pick<Plan, 'nodes'>;
  /** By node, then by copy. */
  readonly operators: readonly (readonly Operator[])[];
  /** For the nodes of the sections that can move to worker threads. */
  readonly dispatchers?: ReadonlyMap<number, Dispatcher>;
}

/** `attempt` changes when a step is given up, after which nothing that it still produces counts. */
export function lower(
  { plan, operators, dispatchers }: Parts,
  steps: Observable<Step>,
  attempt: () => number,
): Lowered {
  const streams: Observable<Envelope>[][] = [];
  const uses = plan.nodes.flatMap(({ inputs }) => inputs);
  const gates = new Map([...new Set(dispatchers?.values())].map((each) => [each, gate(each, streams)]));
  for (const node of plan.nodes) {
    const dispatcher = dispatchers?.get(node.id);
    const isGated = dispatcher && node.kind === 'parallelize';
    const inputs = isGated ? [[gates.get(dispatcher)!]] : node.inputs.map((input) => streams[input]);
    const copies = operators[node.id].map((operator, copy) => {
      const cell = new Cell(node, dispatcher?.adapt(node, copy, operator) ?? operator, attempt);
      if (node.kind === 'read') return steps.pipe(map((step) => cell.run(step) as Envelope));
      if (node.kind === 'write') return inputs[0][copy];
      if (node.kind === 'sync') return connect(node, cell, [merge(node, zip(inputs[0]), dispatcher)]);
      const sides = inputs.map((input) => input[node.kind === 'parallelize' ? 0 : copy]);
      return connect(node, cell, sides);
    });
    const followers = plan.nodes.filter((other) => other.inputs.includes(node.id));
    const isForked =
      uses.indexOf(node.id) !== uses.lastIndexOf(node.id) || followers.some(({ kind }) => kind === 'parallelize');
    streams.push(isForked ? copies.map((stream) => stream.pipe(share())) : copies);
  }
  const leaves = plan.nodes.filter(({ id }) => !uses.includes(id));
  const ends = leaves.flatMap(({ id }) => streams[id]);
  if (ends.length === 0) return { leaves, completions: steps.pipe(map(() => [])) };
  return { leaves, completions: together(ends) };
}

function connect(node: PlanNode, cell: Cell, [left, right]: Observable<Envelope>[]): Observable<Envelope> {
  if (right) return zip(left, right).pipe(map(([a, b]) => cell.run(a.step, a.batch, b.batch) as Envelope));
  if (!MAY_WAIT.has(node.kind)) return left.pipe(map(({ step, batch }) => cell.run(step, batch) as Envelope));
  return mapOrWait(left, ({ step, batch }) => cell.run(step, batch));
}

/** Emits once a step has reached all of a section's entries, and the workers have their rows. */
function gate(dispatcher: Dispatcher, streams: readonly Observable<Envelope>[][]): Observable<Envelope> {
  const { entries } = dispatcher.placement.section;
  // A later entry's input has not been lowered yet.
  const arrivals = defer(() => together(entries.map(({ inputs }) => streams[inputs[0]][0])));
  const entered = mapOrWait(arrivals, (arrived) => {
    const [first] = arrived;
    return dispatcher.enter(first.step, arrived.map(batchOf))?.then(() => first) ?? first;
  });
  return entered.pipe(share());
}

function merge(node: PlanNode, copies: Observable<Envelope[]>, dispatcher?: Dispatcher): Observable<Envelope> {
  if (!dispatcher) return copies.pipe(map((parts) => ({ step: parts[0].step, batch: mergeParts(parts.map(batchOf)) })));
  const exit = dispatcher.placement.section.exits.findIndex(({ id }) => id === node.id);
  return mapOrWait(copies, (parts) => {
    const [{ step }] = parts;
    const output = dispatcher.leave(exit, parts.map(batchOf));
    return output instanceof Promise ? output.then((batch) => ({ step, batch })) : { step, batch: output };
  });
}

function together(streams: readonly Observable<Envelope>[]): Observable<Envelope[]> {
  return streams.length === 1 ? streams[0].pipe(map((only) => [only])) : zip([...streams]);
}

/** `concatMap` for one step at a time. It needs no queue, and no inner subscription for a result that is there at once. */
function mapOrWait<T>(
  source: Observable<T>,
  project: (value: T) => Envelope | Promise<Envelope>,
): Observable<Envelope> {
  return new Observable((subscriber) => {
    const emit = (envelope: Envelope): void => subscriber.next(envelope);
    const error = (fault: unknown): void => subscriber.error(fault);
    const next = (result: Envelope | Promise<Envelope>): void =>
      result instanceof Promise ? void result.then(emit, error) : emit(result);
    return source.pipe(map(project)).subscribe({ next, error });
  });
}

function batchOf({ batch }: Envelope): Output {
  return batch;
}
