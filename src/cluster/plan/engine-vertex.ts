import { OrcaError } from '../../base/errors.js';
import { shortName } from '../../catalog/names.js';
import { columnIndex, findColumn } from '../../data/schema.js';
import { isInteger } from '../../data/types.js';
import type { MetricEntry } from '../../formula/metrics.js';
import { labelOf, type NodeOf } from '../../graph/plan.js';
import type { Beacon } from './cluster-plan.js';
import type { Effect, Options } from './effects.js';
import { effectsOf, ruleOf } from './engine-rules.js';
import { NO_COLUMNS, type Columns, type Need, type Vertex } from './vertex.js';
import { commonDivisor } from './window-rules.js';

interface EngineSetting {
  readonly broadcast: readonly string[];
  /** Whether all its input can end, as a file does. */
  readonly isBounded: boolean;
  readonly hasLateRows: boolean;
  note(text: string): void;
}

/** The columns of an engine's event time, in one of its inputs. */
export function timeNamesOf(node: NodeOf<'engine'>, port: number): readonly string[] {
  const { timeColumn = [], useSystemTime } = node.options as Options;
  if (useSystemTime) return [];
  return node.inputs.length === 1 ? [timeColumn].flat() : (timeColumn as string[]).slice(port, port + 1);
}

/** The beacon's vertex is added later, if the engine still has several tasks then. */
export function engineVertex(node: NodeOf<'engine'>, inputs: Vertex[], setting: EngineSetting): Vertex {
  const label = labelOf(node);
  const options = node.options as Options;
  const rule = ruleOf(node.type);
  const effects = effectsOf(rule, { options, input: inputs[0].fields });
  const first = <Name extends keyof Effect>(name: Name): Effect[Name] => effects.find((effect) => effect[name])?.[name];
  if (first('usesClock'))
    setting.note(`${label} goes by the worker's clock when it handles a row, not by the time of the append`);
  if (first('note')) setting.note(`${label}: ${first('note')}`);
  const keys = rule.key?.(options).map((names, port) => names.map((name) => columnIndex(inputs[port].fields, name)));
  const isBroadcast = checkBroadcast(node, setting);
  const beacons = effects.flatMap(({ beacon }) => beacon ?? []);
  const beacon = beacons.length > 0 ? beaconOf(node, inputs, beacons) : undefined;
  const isStepwise =
    Boolean(first('isStepwise') ?? first('usesClock') ?? first('alone')) ||
    rule.order === 'release' ||
    setting.hasLateRows;
  const endsUnordered = setting.isBounded && rule.order === 'time';
  return {
    label,
    fields: node.fields,
    inputs,
    work: { kind: 'engine', node: node.id, order: rule.order, isStepwise, pathWords: 0, beacon },
    need: isBroadcast ? { kind: 'any' } : needOf(keys, first('alone')),
    broadcast: isBroadcast
      ? { from: 1, why: 'it is named in option broadcast, so every task holds the whole right side' }
      : beacon && { from: inputs.length, why: `${beacons[0].why}, so each task is told the times that matter` },
    unordered:
      first('unordered') ??
      (endsUnordered ? 'at the end of input, windows close in the order in which keys first came' : undefined),
    copyOf: first('changesKeys') ? NO_COLUMNS : (port, column) => copyOf(node, inputs, keys, port, column),
  };
}

function needOf(keys: readonly Columns[] | undefined, alone: string | undefined): Need {
  if (alone) return { kind: 'one', why: alone };
  if (!keys) return { kind: 'any' };
  return keys[0].length > 0
    ? { kind: 'key', columns: keys }
    : { kind: 'one', why: 'it has no key to share the rows out by' };
}

function checkBroadcast(node: NodeOf<'engine'>, { broadcast }: EngineSetting): boolean {
  if (node.name === undefined || !broadcast.includes(shortName(node.name))) return false;
  const refuse = (cause: string): never => {
    throw new OrcaError('UNSUPPORTED', `${cause}. Take it out of option broadcast`);
  };
  if (node.type !== 'lookupJoinEngine') refuse('only the right side of a lookupJoinEngine can be broadcast');
  if (node.partition) refuse('it is in a parallel section, where each copy has its own part of the right side');
  if ((node.options as Options).keyExpiryInSecond)
    refuse('with keyExpiryInSecond, a left row in any task keeps a key alive');
  return true;
}

function beaconOf(node: NodeOf<'engine'>, inputs: Vertex[], wishes: readonly { period: number | null }[]): Beacon {
  const port = inputs.length - 1;
  const periods = wishes.flatMap(({ period }) => period ?? []);
  return {
    timeColumns: timeNamesOf(node, port).map((name) => columnIndex(inputs[port].fields, name)),
    period: periods.length > 0 ? commonDivisor(...periods) : null,
  };
}

/**
 * Keys keep their names, the left ones in a join. So do the metrics that are a bare column, where each row gives rows.
 */
function copyOf(
  node: NodeOf<'engine'>,
  inputs: readonly Vertex[],
  keys: readonly Columns[] | undefined,
  port: number,
  column: number,
): number {
  if (node.type === 'predict') return column;
  const { name, type } = inputs[port].fields[column];
  const part = keys?.[port]?.indexOf(column) ?? -1;
  if (part >= 0) {
    const fields = keys!.map((columns, side) => inputs[side].fields[columns[part]]);
    // An unmatched right key that is too large for the left type comes out as null.
    const mayChange = node.type === 'snapshotJoinEngine' && isInteger(type) && fields[0].type !== fields[1].type;
    return mayChange ? -1 : findColumn(node.fields, fields[0].name);
  }
  const { outputColumns = [], metrics } = node.options as { outputColumns?: string[]; metrics: MetricEntry[] };
  const isName = (text: string): boolean => text.toLowerCase() === name.toLowerCase();
  if (outputColumns.some(isName)) return findColumn(node.fields, name);
  if (port > 0 || (node.type !== 'reactiveStateEngine' && node.type !== 'lookupJoinEngine')) return -1;
  const metric = metrics.find((entry) => /^[a-z_]\w*$/i.test(entry.formula) && isName(entry.formula) && !entry.type);
  return metric ? findColumn(node.fields, metric.name ?? name) : -1;
}
