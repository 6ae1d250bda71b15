/** How a graph is laid out on topics and tasks. Plain data that survives JSON, so a client needs no graph to use it. */
import type { Fields } from '../../data/schema.js';

/** Which partition of a topic a row goes to. Columns are positions in the topic's fields. */
export type Routing =
  /** By Kafka's hash of the key. Without columns, there is one partition. */
  | { readonly by: 'key'; readonly columns: readonly number[] }
  /** To the copy that `parallelize` picks in one process. */
  | { readonly by: 'copy'; readonly column: number }
  /** Each task writes the partition of its own number. */
  | { readonly by: 'task' };

export interface Topic {
  /** A public table's full name, or a name that starts with the graph's. Valid as a Kafka topic. */
  readonly name: string;
  /**
   * `table` holds a public table's rows, and `inbox` the appends that one has yet to accept. The others are the job's
   * own.
   */
  readonly kind: 'table' | 'inbox' | 'exchange' | 'progress';
  readonly fields: Fields;
  /** The columns that an exchange does not carry, because nothing after it reads them. */
  readonly unread?: readonly number[];
  readonly partitions: number;
  readonly routing: Routing;
  /** How many senders write to each partition. */
  readonly senders: number;
  /** The table's option. */
  readonly retentionMinutes?: number;
}

/** A way for rows to enter the job: the appends to a table, or one part of a connector. */
export interface Origin {
  /** Its position in `origins`. */
  readonly id: number;
  readonly table: string;
  readonly topic: string;
  readonly sender: number;
  /** The position in the graph's feeds, and which part of that connector. Absent for appends. */
  readonly feed?: { readonly index: number; readonly part: number; readonly isFirst: boolean };
  /** Origins of one group meet in some task, and so share one order. */
  readonly group: number;
  /** The event time: one column, or a date and a time of day. None for a table without one. */
  readonly timeColumns: readonly number[];
  /** The `maxTimeJump` of an engine that reads that time. A future time that it turns away does not move the order. */
  readonly maxJump?: number;
  /** True when a batch is cut into an append for each time, to be merged with those of other origins. */
  readonly isCutByTime: boolean;
  /** Milliseconds of silence after which the others go on without it. Null: never. */
  readonly idleTimeout: number | null;
}

/** What orders an engine's output among that of the other tasks, within one step. */
export type OutputOrder =
  /** The input row that caused it. */
  | 'row'
  /** Its time, and then that row. */
  | 'time'
  /** The oldest left row that the step released for its key. */
  | 'release'
  /** Nothing: the order is the engine's own within a task, and no operator downstream depends on more. */
  | 'task';

/** Picks the rows of an engine's last input whose time all its tasks must know. */
export interface Beacon {
  readonly timeColumns: readonly number[];
  /** A row is picked when its time first reaches or passes a multiple of `period`. Null: only the first row. */
  readonly period: number | null;
}

/** What an operator does. `node` is a position in the graph's plan. */
export type Work =
  | { readonly kind: 'receive'; readonly topic: string; readonly reads: 'own' | 'all' }
  | { readonly kind: 'send'; readonly topic: string }
  /** Takes the rows of all its inputs as the table would. `waves` renumbers their steps. */
  | { readonly kind: 'table'; readonly table: string; readonly waves: readonly number[] }
  /** With `beacon`, its last input brings the picked rows. `isStepwise`: each step is one call of the engine. */
  | {
      readonly kind: 'engine';
      readonly node: number;
      readonly order: OutputOrder;
      readonly isStepwise: boolean;
      /** The most words in the path of a row of its first input. */
      readonly pathWords: number;
      readonly beacon?: Beacon;
    }
  | { readonly kind: 'beacon'; readonly fields: Fields; readonly beacon: Beacon }
  | { readonly kind: 'node'; readonly node: number };

/** `inputs` are positions among the operators of the stage, which come before it. */
export type StageOperator = Work & { readonly inputs: readonly number[]; readonly label: string };

export interface Stage {
  /** Its position in `stages`. */
  readonly id: number;
  /** The one `timekeeper` moves idle origins on. It has no operators. */
  readonly kind: 'operators' | 'timekeeper';
  /** A task is a stage and a number below this. */
  readonly tasks: number;
  /** With `own`, a task reads the partition of its number. */
  readonly inputs: readonly { readonly topic: string; readonly reads: 'own' | 'all' }[];
  readonly outputs: readonly string[];
  readonly operators: readonly StageOperator[];
  /** True for the one stage whose functions have the graph's shared variables. */
  readonly holdsVariables: boolean;
  /** Why it is a stage of its own, with that many tasks. */
  readonly reasons: readonly string[];
}

export interface ClusterPlan {
  readonly format: number;
  /** The graph's full name. */
  readonly graph: string;
  /** Equal for two workers exactly when they may run one job. */
  readonly fingerprint: string;
  /** What the fingerprint is a hash of: a line for each table, node and option. */
  readonly definition: readonly string[];
  readonly topics: readonly Topic[];
  readonly origins: readonly Origin[];
  readonly stages: readonly Stage[];
  /** What holds on a cluster that a user of one process might not expect. */
  readonly notes: readonly string[];
}

export function topicOf({ topics }: Pick<ClusterPlan, 'topics'>, name: string): Topic {
  return topics.find((topic) => topic.name === name)!;
}

type Grouped = Pick<Origin, 'group' | 'feed'>;

/** True when its rows meet those of another origin in some task. */
export function meetsOthers(origins: readonly Grouped[], origin: Grouped): boolean {
  return origins.some((other) => other !== origin && other.group === origin.group);
}

/** The same, leaving out those that are read first. */
export function isMerged(origins: readonly Grouped[], origin: Grouped): boolean {
  return meetsOthers(
    origins.filter(({ feed }) => !feed?.isFirst),
    origin,
  );
}
