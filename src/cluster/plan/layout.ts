/** Writes placed vertices down as stages and the topics between them. */
import type { Plan } from '../../graph/plan.js';
import { STEP_WORDS } from '../task/order.js';
import type { OutputOrder, Stage, StageOperator, Topic, Work } from './cluster-plan.js';
import type { Placement } from './placement.js';
import type { Vertex } from './vertex.js';

interface Draft {
  readonly tasks: number;
  readonly operators: StageOperator[];
  readonly positions: Map<Vertex, number>;
  readonly reasons: string[];
}

export class Layout {
  readonly topics: Topic[] = [];
  private readonly drafts = new Map<Vertex, Draft>();
  private readonly exchanges = new Map<Vertex, Topic[]>();
  /** The most words in the path of a vertex's rows. */
  private readonly pathWords = new Map<Vertex, number>();

  /** `sendersOf` counts the origins of a source table. */
  constructor(
    private readonly plan: Plan,
    private readonly placement: Placement,
    sendersOf: (table: string) => number,
  ) {
    for (const [{ work, fields }, { count, routing }] of placement.sources) {
      if (work.kind !== 'source') continue;
      const kind = work.topic === work.table ? 'table' : 'inbox';
      this.addTopic({ name: work.topic, kind, fields, partitions: count, routing, senders: sendersOf(work.table) });
    }
    for (const vertex of placement.places.keys()) this.add(vertex);
  }

  /** Each after those that send to it. */
  stages(holdsVariables: (operators: readonly StageOperator[]) => boolean): Stage[] {
    const sorted = new Set<Draft>();
    const drafts = [...this.drafts.values()];
    const visit = (draft: Draft): void => {
      if (sorted.has(draft)) return;
      for (const { topic } of endsOf(draft, 'receive')) {
        drafts.filter((other) => endsOf(other, 'send').some((send) => send.topic === topic)).forEach(visit);
      }
      sorted.add(draft);
    };
    drafts.forEach(visit);
    return [...sorted].map((draft, id) => ({
      id,
      kind: 'operators',
      tasks: draft.tasks,
      inputs: endsOf(draft, 'receive').map(({ topic, reads }) => ({ topic, reads })),
      outputs: endsOf(draft, 'send').map(({ topic }) => topic),
      operators: draft.operators,
      holdsVariables: holdsVariables(draft.operators),
      reasons: draft.reasons,
    }));
  }

  private addTopic(topic: Topic): void {
    const retentionMinutes = this.plan.tables.find(({ fqn }) => fqn === topic.name)?.definition.options
      .retentionMinutes;
    this.topics.push(retentionMinutes === undefined ? topic : { ...topic, retentionMinutes });
  }

  private draftOf(vertex: Vertex): Draft {
    const { stage, spread } = this.placement.places.get(vertex)!;
    if (!this.drafts.has(stage))
      this.drafts.set(stage, { tasks: spread.count, operators: [], positions: new Map(), reasons: [] });
    return this.drafts.get(stage)!;
  }

  private add(vertex: Vertex): void {
    const { label, fields } = vertex;
    const draft = this.draftOf(vertex);
    const inputs = vertex.inputs.map((_, port) => this.connect(vertex, port, draft));
    // A topic between adds an ordinal.
    const widths = vertex.inputs.map(
      (input, port) => (this.pathWords.get(input) ?? 0) + Number(!this.placement.isLocal(vertex, port)),
    );
    const work = vertex.work.kind === 'engine' ? { ...vertex.work, pathWords: widths[0] } : (vertex.work as Work);
    this.pathWords.set(vertex, pathWordsOf(work, vertex, widths));
    draft.reasons.push(...this.placement.places.get(vertex)!.reasons);
    const position = vertex.work.kind === 'forward' ? inputs[0] : draft.operators.push({ ...work, inputs, label }) - 1;
    draft.positions.set(vertex, position);
    if (work.kind !== 'send') return;
    this.addTopic({
      name: work.topic,
      kind: 'table',
      fields,
      partitions: draft.tasks,
      routing: { by: 'task' },
      senders: 1,
    });
  }

  /** Gives the position of the operator in the stage from which an input comes. */
  private connect(vertex: Vertex, port: number, draft: Draft): number {
    const input = vertex.inputs[port];
    if (this.placement.isLocal(vertex, port)) return draft.positions.get(input)!;
    const { reads } = this.placement.places.get(vertex)!.links[port];
    const topic = input.work.kind === 'source' ? input.work.topic : this.exchangeOf(vertex, port).name;
    const known = draft.operators.findIndex(
      (other) => other.kind === 'receive' && other.topic === topic && other.reads === reads,
    );
    return known >= 0
      ? known
      : draft.operators.push({ kind: 'receive', topic, reads, inputs: [], label: `topic ${topic}` }) - 1;
  }

  /** Consumers that need one stream in the same way share a topic. */
  private exchangeOf(vertex: Vertex, port: number): Topic {
    const input = vertex.inputs[port];
    const { count, routing } = this.placement.places.get(vertex)!.links[port].spread;
    const own = this.exchanges.get(input) ?? [];
    const known = own.find(
      (topic) => topic.partitions === count && JSON.stringify(topic.routing) === JSON.stringify(routing),
    );
    if (known) return known;
    const sender = this.draftOf(input);
    const name = `${this.plan.fqn}.exchange-${this.topics.filter(({ kind }) => kind === 'exchange').length + 1}`;
    const senders = routing.by === 'task' ? 1 : sender.tasks;
    const topic: Topic = { name, kind: 'exchange', fields: input.fields, partitions: count, routing, senders };
    sender.operators.push({
      kind: 'send',
      topic: name,
      inputs: [sender.positions.get(input)!],
      label: `topic ${name}`,
    });
    this.exchanges.set(input, [...own, topic]);
    this.addTopic(topic);
    return topic;
  }
}

function endsOf<Kind extends 'send' | 'receive'>({ operators }: Draft, kind: Kind): Extract<Work, { kind: Kind }>[] {
  return (operators as Work[]).filter((operator): operator is Extract<Work, { kind: Kind }> => operator.kind === kind);
}

/** A path grows by the port of an operator with several inputs, and by a window's time, which may take two words. */
function pathWordsOf(work: Work, { fields }: Vertex, widths: readonly number[]): number {
  const inputs = work.kind === 'engine' && work.beacon ? widths.slice(0, -1) : widths;
  const widest = Math.max(...inputs) + Number(inputs.length > 1);
  if (work.kind !== 'engine') return Math.max(widest, 1);
  const words: Record<OutputOrder, number> = {
    task: 0,
    row: widest,
    time: widest + (fields[0].type === 'NANOTIMESTAMP' ? 2 : 1),
    release: 1 + STEP_WORDS + work.pathWords + 1,
  };
  return words[work.order];
}
