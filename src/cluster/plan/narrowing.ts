/** Leaves out of each exchange topic the columns that nothing after it reads. Its receivers fill them with nulls. */
import type { Fields } from '../../data/schema.js';
import type { NodeOf, Plan } from '../../graph/plan.js';
import type { Routing, Stage, StageOperator, Topic } from './cluster-plan.js';
import { ruleOf } from './engine-rules.js';
import type { Columns } from './vertex.js';

export function narrowed(plan: Plan, stages: readonly Stage[], topic: Topic): Topic {
  if (topic.kind !== 'exchange') return topic;
  const { fields, routing } = topic;
  const read = new Set(stages.flatMap(({ operators }) => readFrom(plan, operators, topic)));
  for (const column of routedBy(routing)) read.add(column);
  const unread = [...fields.keys()].filter((column) => !read.has(column));
  // Rows need a column to have a count.
  return unread.length === 0 || read.size === 0 ? topic : { ...topic, unread };
}

export function routedBy(routing: Routing): Columns {
  return routing.by === 'key' ? routing.columns : routing.by === 'copy' ? [routing.column] : [];
}

function readFrom(plan: Plan, operators: readonly StageOperator[], { name, fields }: Topic): Columns {
  const isTopic = (position: number): boolean => {
    const operator = operators[position];
    return operator.kind === 'receive' && operator.topic === name;
  };
  return operators.flatMap((operator, position) => {
    if (!operator.inputs.some(isTopic)) return [];
    if (operator.kind === 'beacon') return operator.beacon.timeColumns;
    const node = operator.kind === 'engine' ? plan.nodes[operator.node] : undefined;
    const givesLateRows = operators.some(
      (other) => other.kind === 'node' && plan.nodes[other.node].kind === 'lateRows' && other.inputs[0] === position,
    );
    const readsByName = node?.kind === 'engine' && !ruleOf(node.type).readsByPosition && !givesLateRows;
    // The topic of a beacon has nothing but the time.
    const isBeacon = operator.inputs.slice(node?.inputs.length).some(isTopic);
    return readsByName && !isBeacon ? mentioned(node, fields) : [...fields.keys()];
  });
}

/** The columns that may be named anywhere in the options. To take a word for a name that is none costs only bytes. */
function mentioned({ options }: NodeOf<'engine'>, fields: Fields): Columns {
  const texts = textsOf(options).map((text) => text.toLowerCase());
  // An escape can spell any name.
  if (texts.some((text) => text.includes('\\'))) return [...fields.keys()];
  const words = new Set(texts.flatMap((text) => text.match(/\w+/g) ?? []));
  return fields.flatMap(({ name }, column) => (/^\w+$/.test(name) && !words.has(name.toLowerCase()) ? [] : column));
}

function textsOf(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(textsOf) : [];
}
