/** Puts a checkpoint's state into a graph whose definition may have changed since. No state is ever reset unasked. */
import { OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { placeOf } from '../../catalog/names.js';
import type { ChangePolicy, SubmitOptions } from '../checkpoint-config.js';
import type { Plan } from '../plan.js';
import type { Execution } from '../run/execution.js';
import { matchIdentities, policyName, variableIdentity, type Identity } from './identity.js';
import type { Snapshot } from './snapshot.js';

/** Something of the current graph that has state. */
interface Holder {
  readonly identity: Identity;
  readonly node?: number;
  readonly variable?: string;
}

export interface Restored {
  /** True when the graph differs from the one that was saved. */
  readonly isChanged: boolean;
  /** The named engines that have their saved state. */
  readonly unchanged: Set<string>;
  /** The nodes that have their saved state, and another value of their replaceable option. */
  readonly revised: number[];
  readonly rebuildNodes: number[];
  readonly rebuildVariables: string[];
  /** What has lost its state, by choice or because it is gone. */
  readonly notes: string[];
}

export function restoreState(
  execution: Execution,
  identities: readonly (Identity | undefined)[],
  snapshot: Snapshot,
  onChange: SubmitOptions['onChange'],
): Restored {
  const nodes = identities.flatMap((identity, node) => (identity ? { identity, node } : []));
  const variables = execution.plan.variables.map((each) => ({ identity: variableIdentity(each), variable: each.name }));
  const holders: Holder[] = [...nodes, ...variables];
  const saved = new Map([...snapshot.nodes, ...snapshot.variables].map((each) => [each.identity, each]));
  const matches = matchIdentities(
    [...saved.keys()],
    holders.map(({ identity }) => identity),
  );
  const policyOf = policies(holders, onChange);
  const result = { unchanged: new Set<string>(), revised: [], rebuildNodes: [], rebuildVariables: [], notes: [] };
  const { unchanged, revised, rebuildNodes, rebuildVariables, notes }: Omit<Restored, 'isChanged'> = result;
  const refusals: string[] = [];
  let kept = 0;
  for (const holder of holders) {
    const { identity, node, variable } = holder;
    const match = matches.get(identity);
    const change = match && (match.differences.join(', ') || load(execution, holder, saved.get(match.old)!));
    const policy = policyOf(identity);
    if (match) saved.delete(match.old);
    if (match && !change) {
      if (match.old.revision === identity.revision) kept++;
      else revised.push(node!);
      if (identity.name) unchanged.add(identity.name);
    } else if (policy === 'rebuild' && identity.type !== 'sink') {
      if (node === undefined) rebuildVariables.push(variable!);
      else rebuildNodes.push(node);
    } else if (change) (policy === 'refuse' ? refusals : notes).push(`${identity.label} has changed: ${change}`);
  }
  if (refusals.length > 0) throw changeRefusal(execution.plan, refusals);
  for (const { label } of saved.keys()) notes.push(`${label} is no longer in the graph`);
  execution.ended = snapshot.ended;
  execution.cuts = snapshot.cuts ?? [];
  return { ...result, isChanged: kept < holders.length || saved.size > 0 };
}

/** Returns the reason if an engine itself finds that the state is not its own. */
function load(
  { operators, variables }: Execution,
  { node, variable }: Holder,
  saved: Snapshot['nodes'][number] | Snapshot['variables'][number],
): string | undefined {
  try {
    if ('rows' in saved) variables.store(variable!).load(saved.rows);
    else operators[node!].slice(0, saved.copies.length).forEach((copy, i) => copy.load!(saved.copies[i]));
    return undefined;
  } catch (error) {
    if (error instanceof OrcaError && error.code === 'INCOMPATIBLE_STATE') return error.message;
    throw error;
  }
}

function policies(
  holders: readonly Holder[],
  onChange: SubmitOptions['onChange'],
): (identity: Identity) => ChangePolicy {
  if (typeof onChange !== 'object') return () => onChange ?? 'refuse';
  const names = holders.flatMap(({ identity }) => policyName(identity) ?? []);
  const byName = new Map(Object.entries(onChange));
  for (const name of byName.keys()) {
    if (names.includes(name)) continue;
    throw new OrcaError(
      'INVALID_OPTION',
      `onChange names ${show(name)}, which the graph lacks. ${suggest(name, names)}`,
    );
  }
  return (identity) => byName.get(policyName(identity) ?? '') ?? 'refuse';
}

export function changeRefusal(plan: Plan, refusals: readonly string[]): OrcaError {
  return new OrcaError(
    'INCOMPATIBLE_STATE',
    `${placeOf('graph', plan.fqn)} cannot resume: ${refusals.join('; ')}. Submit it with { onChange: 'reset' } to start ` +
      `what has changed afresh, or { onChange: 'rebuild' } to recompute it from the rows that the tables keep`,
  );
}
