/**
 * Says which saved state belongs to which node when a graph has been edited. Nothing is identified by its position:
 * a named engine goes by its name, and any other by its definition and by the tables around it.
 */
import { createHash } from 'node:crypto';
import { shortName } from '../../catalog/names.js';
import { describeFields } from '../../data/schema.js';
import { sinkId } from '../run/execution.js';
import { labelOf, typeOf, type Plan, type PlanNode } from '../plan.js';
import type { VariableDefinition } from '../shared/variables.js';

/** What decides whether saved state can be used. Plain data, as it is stored. */
export interface Identity {
  readonly type: string;
  readonly name: string | undefined;
  readonly label: string;
  /** The nearest tables before it, and the nearest tables and sinks after it. */
  readonly above: string;
  readonly below: string;
  /** Each aspect of its definition, as text. */
  readonly aspects: Readonly<Record<string, string>>;
  /** The aspects that are defaults. A later release may add some. */
  readonly defaults: readonly string[];
  /** The checksum of its replaceable option, which is no aspect: state outlives a change of it. */
  readonly revision?: string;
}

const STATEFUL = new Set<PlanNode['kind']>(['engine', 'gather', 'udfEngine', 'timerEngine', 'sink']);
/** Options that change no result. */
const HINTS = new Set(['keyCapacity', 'parallelism']);
const SHOWN_CHARACTERS = 200;

/** By node. Undefined for a node without state. */
export function identitiesOf(plan: Plan): (Identity | undefined)[] {
  const below = plan.nodes.map(() => new Set<string>());
  for (const node of plan.nodes.toReversed()) {
    if (node.kind === 'write') below[node.id].add(node.table);
    if (node.kind === 'sink') below[node.id].add(node.sink.name);
    for (const input of node.inputs) for (const name of below[node.id]) below[input].add(name);
  }
  return plan.nodes.map((node) => {
    if (!STATEFUL.has(node.kind)) return undefined;
    const aspects = aspectsOf(plan, node);
    const isDefault = (aspect: string): boolean =>
      node.kind === 'engine' && aspect.startsWith('option ') && !node.givenOptions.includes(aspect.slice(7));
    return {
      type: typeOf(node),
      name: node.kind === 'sink' ? sinkId(plan, node) : node.name,
      label: labelOf(node),
      above: node.tables.join(),
      below: [...below[node.id]].sort().join(),
      aspects,
      defaults: Object.keys(aspects).filter(isDefault),
      revision: node.kind === 'engine' ? node.engine.replaceable?.summary.checksum : undefined,
    };
  });
}

export function variableIdentity({ kind, name, fields, keyColumns }: VariableDefinition): Identity {
  const aspects = { 'the schema': describeFields(fields), 'the key': keyColumns.map((i) => fields[i].name).join(', ') };
  return { type: kind, name, label: `${kind} "${name}"`, above: '', below: '', aspects, defaults: [] };
}

function aspectsOf(plan: Plan, node: PlanNode): Record<string, string> {
  if (node.kind === 'sink') return { 'the input': digest(describeFields(node.fields)) };
  if (node.kind !== 'engine') return {};
  const options = Object.entries(node.options as object).filter(
    ([key, value]) => value !== undefined && !HINTS.has(key) && key !== node.engine.replaceable?.option,
  );
  const inputs = node.inputs.map((id) => plan.nodes[id]);
  return {
    ...Object.fromEntries(options.map(([key, value]) => [`option ${key}`, digest(JSON.stringify(value, plain))])),
    'the input': digest(
      inputs.map((input) => describeFields(input.fields) + (input.isChangelog ? ', changelog' : '')).join('; '),
    ),
    parallelize: node.partition ? `${node.partition.count} by ${node.partition.column}` : 'none',
  };
}

function plain(_key: string, value: unknown): unknown {
  if (typeof value === 'function') return 'a function';
  if (value instanceof Map || value instanceof Set) return [...(value as Iterable<unknown>)];
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? `${value}` : value;
}

function digest(text: string): string {
  if (text.length <= 2 * SHOWN_CHARACTERS) return text;
  const hash = createHash('sha256').update(text).digest('hex').slice(0, 32);
  return `${text.slice(0, SHOWN_CHARACTERS)}... (${text.length} characters, SHA-256 ${hash})`;
}

/** How the two definitions differ, a phrase an aspect. */
export function differences(old: Identity, current: Identity): string[] {
  if (old.type !== current.type) return [`it was a ${old.type}`];
  const isGiven = ({ aspects, defaults }: Identity, aspect: string): boolean =>
    aspect in aspects && !defaults.includes(aspect);
  return [...new Set([old, current].flatMap(({ aspects }) => Object.keys(aspects)))]
    .filter(
      (aspect) => old.aspects[aspect] !== current.aspects[aspect] && (isGiven(old, aspect) || isGiven(current, aspect)),
    )
    .map((aspect) => `${aspect} was ${old.aspects[aspect] ?? 'absent'} and is ${current.aspects[aspect] ?? 'absent'}`);
}

/** The name by which `onChange` addresses it. */
export function policyName({ type, name }: Identity): string | undefined {
  return type === 'sink' ? name!.slice(name!.indexOf('/') + 1) : name && shortName(name);
}

export interface Match {
  readonly old: Identity;
  /** Empty when the state can be used. */
  readonly differences: readonly string[];
}

type Likeness = (old: Identity, current: Identity) => boolean;

const sameAbove: Likeness = (a, b) => a.above === b.above;
const sameBelow: Likeness = (a, b) => a.below === b.below && a.below !== '';
const samePlace: Likeness = (a, b) => sameAbove(a, b) && a.below === b.below;
const PLACES = [samePlace, sameBelow, sameAbove];

/** Pairs each current identity with the saved one that it continues, from the surest evidence to the weakest. */
export function matchIdentities(saved: readonly Identity[], current: readonly Identity[]): Map<Identity, Match> {
  const matches = new Map<Identity, Match>();
  const free = new Set(saved);
  const pair = (isLike: Likeness, mustBeClear: boolean): void => {
    for (const identity of current) {
      const olds = matches.has(identity) ? [] : [...free].filter((old) => isLike(old, identity));
      if (olds.length === 0) continue;
      // Look-alikes are paired in order, but only if none has come or gone.
      const isClear = olds.length === current.filter((other) => !matches.has(other) && isLike(olds[0], other)).length;
      if (mustBeClear && !isClear) continue;
      const found = differences(olds[0], identity);
      const isInDoubt = !isClear && found.length === 0 && Object.keys(identity.aspects).length > 0;
      matches.set(identity, {
        old: olds[0],
        differences: isInDoubt ? ['it cannot be told from an engine like it'] : found,
      });
      free.delete(olds[0]);
    }
  };
  const mayBe: Likeness = (a, b) => a.type === b.type && (a.name === undefined || b.name === undefined);
  pair((a, b) => a.name !== undefined && a.name === b.name, false);
  for (const near of PLACES) pair((a, b) => mayBe(a, b) && near(a, b) && differences(a, b).length === 0, true);
  for (const near of PLACES) pair((a, b) => mayBe(a, b) && near(a, b), false);
  return matches;
}
