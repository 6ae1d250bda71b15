/** Foresees from two plans what `submit` would refuse, so that a reload which cannot succeed disturbs nothing. */
import { within } from '../../base/errors.js';
import { placeOf } from '../../catalog/names.js';
import { redefineTable } from '../../catalog/table-definition.js';
import type { SubmitOptions } from '../../graph/checkpoint-config.js';
import type { Plan } from '../../graph/plan.js';
import {
  identitiesOf,
  matchIdentities,
  policyName,
  variableIdentity,
  type Identity,
} from '../../graph/recovery/identity.js';
import { changeRefusal } from '../../graph/recovery/restore.js';
import type { PlannedGraph } from '../pipeline.js';

export function checkChanges(
  running: readonly Plan[],
  next: readonly PlannedGraph[],
  override: SubmitOptions['onChange'],
): void {
  const tables = new Map(running.flatMap(({ tables }) => tables.map(({ fqn, definition }) => [fqn, definition])));
  for (const { plan, options } of next) {
    for (const { fqn, definition } of plan.tables) {
      if (tables.has(fqn)) within(placeOf('table', fqn), () => redefineTable(tables.get(fqn)!, definition));
    }
    const old = running.find(({ fqn }) => fqn === plan.fqn);
    const onChange = override ?? options.onChange;
    const refusals = [...matchIdentities(old ? holdersOf(old) : [], holdersOf(plan))]
      .filter(([identity, { differences }]) => differences.length > 0 && isRefused(identity, onChange))
      .map(([{ label }, { differences }]) => `${label} has changed: ${differences.join(', ')}`);
    if (refusals.length > 0) throw changeRefusal(plan, refusals);
  }
}

function holdersOf(plan: Plan): Identity[] {
  return [...identitiesOf(plan).filter((identity) => identity !== undefined), ...plan.variables.map(variableIdentity)];
}

function isRefused(identity: Identity, onChange: SubmitOptions['onChange']): boolean {
  const policy =
    typeof onChange === 'object' ? new Map(Object.entries(onChange)).get(policyName(identity) ?? '') : onChange;
  return (policy ?? 'refuse') === 'refuse';
}
