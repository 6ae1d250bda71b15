/** A plan says what a graph is and holds no state. It is frozen, and can be printed, compared and run many times. */
import type { TableDefinition } from '../catalog/table-definition.js';
import { shortName } from '../catalog/names.js';
import type { UserFunction } from '../formula/user-functions.js';
import type { DeliveryGuarantee } from '../connector/guarantee.js';
import type { Sink } from '../connector/sink.js';
import type { Source } from '../connector/source.js';
import type { Batch } from '../data/batch.js';
import type { Fields } from '../data/schema.js';
import type { Timing } from '../data/temporal/row-times.js';
import type { EngineInput, EnginePlan } from '../engines/engine.js';
import type { FunctionRegistry } from '../formula/registry.js';
import type { GraphConfig, LinkConfig } from './builder/config.js';
import type { StoredRow } from './shared/row-store.js';
import type { UdfContext } from './shared/types.js';
import type { VariableDefinition } from './shared/variables.js';

/** What each kind of node does. */
export type Operation =
  | { readonly kind: 'read'; readonly table: string; readonly config: LinkConfig }
  | { readonly kind: 'write'; readonly table: string }
  | {
      readonly kind: 'engine';
      readonly type: string;
      readonly options: unknown;
      /** The options as people are shown them, with a summary in place of a large value. */
      readonly shownOptions: unknown;
      /** The options that the user gave, as against defaults. */
      readonly givenOptions: readonly string[];
      /** The user's formula functions that it calls. */
      readonly called: readonly UserFunction[];
      readonly engine: EnginePlan;
    }
  | { readonly kind: 'gather'; readonly engine: EnginePlan }
  | { readonly kind: 'lateRows'; readonly port: number }
  | { readonly kind: 'map'; readonly func: (batch: Batch) => unknown }
  | { readonly kind: 'udfEngine'; readonly func: (batch: Batch, context: UdfContext) => unknown }
  | { readonly kind: 'timerEngine'; readonly interval: number; readonly func: () => unknown }
  | {
      readonly kind: 'parallelize';
      readonly column: string;
      readonly threads: 'auto' | 'always' | 'never';
      /** The runtime's own formula functions. */
      readonly functions: readonly UserFunction[];
    }
  | { readonly kind: 'sync' }
  | { readonly kind: 'call'; readonly func: (batch: Batch) => unknown }
  | { readonly kind: 'sink'; readonly sink: Sink };

export interface Flow {
  /** The columns of the node's output. */
  readonly fields: Fields;
  readonly isChangelog: boolean;
  /** How many copies of the output there are: set only between `parallelize` and `sync`. */
  readonly partition: { readonly column: string; readonly count: number } | undefined;
  /** The full names of the nearest tables upstream. */
  readonly tables: readonly string[];
}

export type PlanNode = Operation &
  Flow & {
    /** Its position in the plan, which is after that of its inputs. */
    readonly id: number;
    readonly inputs: readonly number[];
    /** The full name that `setEngineName` gave. */
    readonly name?: string;
  };

export type NodeOf<Kind extends Operation['kind']> = Extract<PlanNode, { kind: Kind }>;

/** A connector that fills a table while the graph runs. */
export interface Feed {
  readonly table: string;
  readonly source: Source;
  readonly readFirst: boolean;
  /** The position of the time column by which it is merged with the other feeds that have one. */
  readonly mergeBy: number | undefined;
  readonly idleTimeout: number | undefined;
  readonly onBadMessage: 'fail' | 'skip' | { readonly deadLetter: string };
}

export interface Plan {
  readonly fqn: string;
  readonly nodes: readonly PlanNode[];
  /** Every table that the graph reads, writes or declares, by full name. */
  readonly tables: readonly { readonly fqn: string; readonly definition: TableDefinition }[];
  readonly feeds: readonly Feed[];
  readonly variables: readonly VariableDefinition[];
  readonly config: GraphConfig;
  /** What its formulas were bound with. */
  readonly functions: FunctionRegistry;
  readonly warmup?: Warmup;
}

/** The rows of a table that lie before this time have been read from history, and are passed over. */
export interface Cut {
  readonly table: string;
  readonly timing: Timing;
  readonly time: number;
}

/** The state with which a new graph starts. */
export interface WarmState {
  readonly now: number;
  /** What the engines saved, by node and then by copy. */
  readonly nodes: ReadonlyMap<number, readonly unknown[]>;
  readonly variables: ReadonlyMap<string, readonly StoredRow[]>;
  readonly cuts: readonly Cut[];
}

export type Warmup = (plan: Plan, signal: AbortSignal) => Promise<WarmState>;

export function nodesOf<Kind extends Operation['kind']>(nodes: readonly PlanNode[], kind: Kind): NodeOf<Kind>[] {
  return nodes.filter((node): node is NodeOf<Kind> => node.kind === kind);
}

export function isEngine({ kind }: PlanNode): boolean {
  return kind === 'engine' || kind === 'udfEngine' || kind === 'timerEngine';
}

export function copiesOf({ partition }: Flow): number {
  return partition?.count ?? 1;
}

/** The node's output, as an engine that follows it is told of it. */
export function engineInputOf({ fields, isChangelog, tables }: Flow): EngineInput {
  return { fields, isChangelog, name: shortName(tables[0]) };
}

const WEAKEST_FIRST = ['at-most-once', 'at-least-once'] as const;

/** The weakest guarantee among its connectors. */
export function semanticsOf(plan: Plan): DeliveryGuarantee {
  const guarantees = [
    ...plan.feeds.map(({ source }) => source.guarantee ?? 'at-most-once'),
    ...nodesOf(plan.nodes, 'sink').map(({ sink }) => sink.guarantee ?? 'at-least-once'),
    ...nodesOf(plan.nodes, 'call').map(() => 'at-least-once'),
  ];
  return WEAKEST_FIRST.find((guarantee) => guarantees.includes(guarantee)) ?? 'exactly-once';
}

/** The method that declared the node. */
export function typeOf(node: PlanNode): string {
  return node.kind === 'engine' ? node.type : node.kind === 'call' ? 'sink' : node.kind;
}

/** How a message names the node. */
export function labelOf(node: PlanNode): string {
  const name = node.kind === 'sink' ? node.sink.name : node.name && shortName(node.name);
  return name ? `${typeOf(node)} "${name}"` : `${typeOf(node)} after ${node.tables.map(shortName).join(' and ')}`;
}
