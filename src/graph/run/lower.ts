/**
 * Lowers a plan to RxJS. A step travels the operators as one envelope, and every node emits exactly once a step, with
 * rows or without. `zip` therefore pairs the two sides of the same step even behind an asynchronous node, and since
 * the next step is sent only when this one has arrived, no operator ever queues anything.
 */
import { concatMap, map, share, zip, type Observable, type ObservableInput } from 'rxjs';
import type { Batch } from '../../data/batch.js';
import { concatBatches } from '../../data/batch.js';
import { labelOf, type PlanNode } from '../plan.js';
import type { Execution } from './execution.js';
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

/** `attempt` changes when a step is given up, after which nothing that it still produces counts. */
export function lower({ plan, operators }: Execution, steps: Observable<Step>, attempt: () => number): Lowered {
  const streams: Observable<Envelope>[][] = [];
  const uses = plan.nodes.flatMap(({ inputs }) => inputs);
  for (const node of plan.nodes) {
    const inputs = node.inputs.map((input) => streams[input]);
    const copies = operators[node.id].map((operator, copy) => {
      const cell = new Cell(node, operator, attempt);
      if (node.kind === 'read') return steps.pipe(map((step) => cell.run(step) as Envelope));
      if (node.kind === 'sync') return zip(inputs[0]).pipe(map(merge));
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
  return { leaves, completions: ends.length === 1 ? ends[0].pipe(map((end) => [end])) : zip(ends) };
}

function connect(node: PlanNode, cell: Cell, [left, right]: Observable<Envelope>[]): Observable<Envelope> {
  if (right) return zip(left, right).pipe(map(([a, b]) => cell.run(a.step, a.batch, b.batch) as Envelope));
  if (!MAY_WAIT.has(node.kind)) return left.pipe(map(({ step, batch }) => cell.run(step, batch) as Envelope));
  return left.pipe(
    concatMap(({ step, batch }): ObservableInput<Envelope> => {
      const result = cell.run(step, batch);
      return result instanceof Promise ? result : [result];
    }),
  );
}

function merge(copies: Envelope[]): Envelope {
  const batches = copies.flatMap(({ batch }): Batch[] => (batch ? [batch] : []));
  return { step: copies[0].step, batch: batches[0] && concatBatches(batches[0].fields, batches) };
}
