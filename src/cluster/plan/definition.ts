/** What two workers of one job must agree on, as lines that a person can compare. */
import { createHash } from 'node:crypto';
import { describeFields } from '../../data/schema.js';
import { labelOf, nodesOf, type Plan, type PlanNode } from '../../graph/plan.js';
import { identitiesOf, variableIdentity, type Identity } from '../../graph/recovery/identity.js';
import type { ClusterPlan } from './cluster-plan.js';
import { parsePlanOptions, type CheckedOptions } from './options.js';

export function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

export function definitionOf(
  plan: Plan,
  options: CheckedOptions,
  layout: Pick<ClusterPlan, 'topics' | 'origins' | 'stages'>,
): string[] {
  const identities = identitiesOf(plan);
  const aspectsOf = (identity: Identity | undefined): string[] =>
    Object.entries(identity?.aspects ?? {})
      .filter(([aspect]) => !identity!.defaults.includes(aspect))
      .map(([aspect, text]) => `${aspect}: ${text}`);
  const { topics, origins, stages } = layout;
  // Labels and reasons may be reworded by a later release.
  const shape = JSON.stringify({ topics, origins, stages }, (key, value: unknown) =>
    key === 'label' || key === 'reasons' ? undefined : value,
  );
  return [
    ...plan.tables.map(({ fqn, definition: { kind, fields, keyColumns, timeColumns } }) => {
      const key = [...keyColumns, ...timeColumns].map((column) => fields[column].name).join(', ');
      return `table ${fqn}: ${kind}${key && ` by ${key}`} (${describeFields(fields)})`;
    }),
    ...plan.feeds.map(
      ({ table, source, onBadMessage }) =>
        `source ${source.name}: into ${table}, onBadMessage ${JSON.stringify(onBadMessage)}`,
    ),
    ...plan.variables.map((variable) => {
      const aspects = [...aspectsOf(variableIdentity(variable)), `initial: ${hashOf(variable.initial.join('\n'))}`];
      return `${variable.kind} ${variable.name}: ${aspects.join(', ')}`;
    }),
    ...plan.nodes.flatMap((node) =>
      [`inputs: [${node.inputs.join(', ')}]`, ...detailsOf(node), ...aspectsOf(identities[node.id])].map(
        (line) => `node ${node.id}, ${labelOf(node)}, ${line}`,
      ),
    ),
    ...functionLines(plan),
    ...optionLines(options),
    `stages and topics: ${hashOf(shape)}`,
  ];
}

function functionLines({ nodes }: Plan): string[] {
  const called = new Set(nodesOf(nodes, 'engine').flatMap((node) => node.called));
  return [...called].map(({ name, text }) => `function ${name}: ${hashOf(text)}`).sort();
}

/** Defaults are left out, so that a later release can add an option. The order of names means nothing. */
function optionLines(options: CheckedOptions): string[] {
  const linesOf = (values: CheckedOptions): string[] =>
    Object.entries(values).flatMap(([option, value]) => {
      if (Array.isArray(value)) return value.map((name) => `option ${option}: ${name}`);
      if (typeof value !== 'object') return `option ${option}: ${value}`;
      return Object.entries(value).map(([table, columns]) => `option ${option}.${table}: ${JSON.stringify(columns)}`);
    });
  const defaults = linesOf(parsePlanOptions({}));
  return linesOf(options)
    .filter((line) => !defaults.includes(line))
    .sort();
}

function detailsOf(node: PlanNode): string[] {
  if (node.kind === 'read') return [`config: ${JSON.stringify(node.config)}`];
  if (node.kind === 'write') return [`table: ${node.table}`];
  if (node.kind === 'timerEngine') return [`interval: ${node.interval}`, `function: ${hashOf(String(node.func))}`];
  if (node.kind === 'lateRows') return [`port: ${node.port}`];
  if (node.kind === 'engine') {
    const callbacks = Object.entries(node.options as object).filter(([, value]) => typeof value === 'function');
    const { replaceable } = node.engine;
    return [
      ...callbacks.map(([option, func]) => `${option}: ${hashOf(String(func))}`),
      ...(replaceable ? [`${replaceable.option}: ${replaceable.summary.checksum}`] : []),
    ];
  }
  if (!('func' in node)) return [];
  return [`function: ${hashOf(String(node.func))}`, `output: ${describeFields(node.fields)}`];
}
