/** What each node is called and how it is marked. */
import type { GraphStats, NodeStats } from '../../src/protocol/index.js';
import { bytes, capitalized, compact, counted } from '../base/format.js';
import { catalogOf, shortName } from '../base/names.js';
import type { Tone } from '../ui/badge.js';
import type { IconName } from '../ui/icon.js';

export interface Look {
  readonly title: string;
  /** What it is, in words. */
  readonly kind: string;
  /** The line under the title. */
  readonly detail: string;
  readonly icon: IconName;
  readonly tone: Tone;
}

/** The first pattern that matches a node's type gives its mark. */
const MARKS: readonly (readonly [RegExp, IconName, Tone])[] = [
  [/^table$/, 'table', 'accent'],
  [/^source$/, 'source', 'neutral'],
  [/^sink$/, 'sink', 'neutral'],
  [/^parallelize$/, 'split', 'neutral'],
  [/^(sync|gather)$/, 'join', 'neutral'],
  [/^lateRows$/, 'window', 'neutral'],
  [/^(map|udfEngine|timerEngine)$/, 'function', 'rose'],
  [/Join/, 'join', 'violet'],
  [/window|time/i, 'window', 'violet'],
  [/anomaly|rule/i, 'alert', 'violet'],
  [/./, 'engine', 'violet'],
];

/** `timeSeriesEngine` is "Time series". */
function kindOf(type: string): string {
  if (type === 'udfEngine') return 'User function';
  return capitalized(type.replace(/Engine$/, '').replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`));
}

function titleOf({ type, name }: NodeStats, catalog: string): string {
  if (!name) return kindOf(type);
  // A path would fill the box before its telling part.
  if (type === 'source' || type === 'sink') return name.replace(/^file .*[/\\]/, '');
  return catalogOf(name) === catalog ? shortName(name) : `${catalogOf(name)}.${shortName(name)}`;
}

function detailOf({ type, name, isEngine, rowsIn, rowsOut, keys, stateBytes }: NodeStats): string {
  const few = (count: number, noun: string): string =>
    count < 1000 ? counted(count, noun) : `${compact(count)} ${noun}s`;
  if (type === 'table') return rowsOut === null ? 'Table' : few(rowsOut, 'row');
  if (keys && stateBytes) return `${few(keys, 'key')} · ${bytes(stateBytes)}`;
  if (rowsIn !== null && type !== 'source') return `${few(rowsIn, 'row')} in`;
  return name ? kindOf(type) : isEngine ? 'Engine' : 'Step';
}

/** By node id. Nodes that would have one title are numbered. */
export function looksOf({ graph, nodes }: GraphStats): Map<number, Look> {
  const titles = nodes.map((node) => titleOf(node, catalogOf(graph.fqn)));
  const seen = new Map<string, number>();
  return new Map(
    nodes.map((node, index) => {
      const plain = titles[index];
      const twins = titles.filter((title, other) => title === plain && nodes[other].type === node.type).length;
      const number = (seen.get(`${node.type} ${plain}`) ?? 0) + 1;
      seen.set(`${node.type} ${plain}`, number);
      const [, icon, tone] = MARKS.find(([pattern]) => pattern.test(node.type))!;
      const title = twins > 1 ? `${plain} ${number}` : plain;
      const detail = (node.copies > 1 ? `×${node.copies} · ` : '') + detailOf(node);
      return [node.id, { title, kind: kindOf(node.type), detail, icon, tone }];
    }),
  );
}
