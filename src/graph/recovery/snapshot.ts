/** One consistent cut of a graph, taken between two steps. */
import type { Cut } from '../plan.js';
import type { Execution } from '../run/execution.js';
import type { EndAction } from '../run/step.js';
import type { StoredRow } from '../shared/row-store.js';
import { variableIdentity, type Identity } from './identity.js';

/** The part of a checkpoint that can be read without its state. */
export interface CheckpointHeader {
  readonly id: number;
  /** When it was taken. */
  readonly time: number;
  readonly step: number;
  readonly now: number;
  /** `origin` is where the graph began to read. */
  readonly inputs: readonly { key: string; table: string; offset: number; origin: number }[];
  /** For each table that the graph writes, the last step whose rows it must hold. */
  readonly outputs: readonly { table: string; step: number }[];
}

export interface Snapshot {
  readonly ended: EndAction | undefined;
  /** Only of a graph that has warmed up on history. */
  readonly cuts?: readonly Cut[];
  readonly nodes: readonly { readonly identity: Identity; readonly copies: readonly unknown[] }[];
  readonly variables: readonly { readonly identity: Identity; readonly rows: readonly StoredRow[] }[];
}

export function takeSnapshot(execution: Execution, identities: readonly (Identity | undefined)[]): Snapshot {
  const { ended, cuts, operators, variables } = execution;
  return {
    ended,
    ...(cuts.length > 0 && { cuts }),
    nodes: identities.flatMap((identity, id) =>
      identity ? { identity, copies: operators[id].map((copy) => copy.save!()) } : [],
    ),
    variables: variables.definitions.map((definition) => ({
      identity: variableIdentity(definition),
      rows: variables.store(definition.name).all(),
    })),
  };
}

export function cutOf({ step, now, inputs }: Execution): Pick<CheckpointHeader, 'step' | 'now' | 'inputs'> {
  return {
    step,
    now,
    inputs: inputs.map(({ key, table, offset, origin }) => ({ key, table: table.fqn, offset, origin })),
  };
}
