import { z } from 'zod';
import { kafkaOptionsParser, type KafkaConnectionOptions } from '../../brokers/kafka/options.js';
import type { PlanOptions } from '../plan/options.js';

/** Something that happened in a worker, for its log. */
export interface WorkerEvent {
  readonly type: 'assigned' | 'evicted' | 'restored' | 'snapshot' | 'released' | 'fenced' | 'failed' | 'warning';
  /** The graph's full name. */
  readonly graph: string;
  /** Its stage and partition, such as `1-7`. */
  readonly task?: string;
  readonly message: string;
  /** The numbers that the message gives. */
  readonly figures?: { readonly [name: string]: number };
}

/** How a worker runs. Times are in milliseconds. */
export interface WorkerOptions extends KafkaConnectionOptions, PlanOptions {
  /** Shown as the owner of its tasks. By default the host's name and the process id. */
  readonly name?: string;
  /** A directory for a copy of its tasks' snapshots, which makes a restart quicker. */
  readonly dir?: string;
  /** Of the topics that it creates. By default 3, or the number of brokers if that is less. */
  readonly replicationFactor?: number;
  /** The size that messages are cut to, and that new topics accept. Default 1,000,000. The first worker's counts. */
  readonly maxMessageBytes?: number;
  /** The least time between a task's transactions. Default 100. */
  readonly commitInterval?: number;
  /** The time between a task's snapshots, and so the most work that is repeated after a crash. Default 30 s. */
  readonly snapshotInterval?: number;
  /** The silence after which a worker's tasks go to the others. Default 10 s. */
  readonly sessionTimeout?: number;
  readonly onEvent?: (event: WorkerEvent) => void;
}

type Defaulted = 'maxMessageBytes' | 'commitInterval' | 'snapshotInterval' | 'sessionTimeout';
export type WorkerSettings = WorkerOptions & Required<Pick<WorkerOptions, Defaulted>>;

/** The planner checks these. */
const PLAN_OPTIONS = ['partitions', 'idleTimeout', 'broadcast', 'partitionBy', 'orderBy'] as const;

export const parseWorkerOptions = kafkaOptionsParser<WorkerSettings>({
  ...Object.fromEntries(PLAN_OPTIONS.map((name) => [name, z.unknown().optional()])),
  name: z.string().min(1).max(200).optional(),
  dir: z.string().min(1).optional(),
  replicationFactor: z.int().min(1).max(32_767).optional(),
  maxMessageBytes: z.int().min(1_000_000).max(64_000_000).default(1_000_000),
  commitInterval: z.int().min(0).max(10_000).default(100),
  snapshotInterval: z.int().min(100).max(86_400_000).default(30_000),
  sessionTimeout: z.int().min(500).max(300_000).default(10_000),
  onEvent: z.custom((value) => typeof value === 'function', 'expected a function').optional(),
});

export function planOptionsOf(options: PlanOptions): PlanOptions {
  return Object.fromEntries(PLAN_OPTIONS.map((name) => [name, options[name]]));
}
