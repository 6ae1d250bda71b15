/**
 * A graph advances in numbered steps, one at a time. What a step does depends only on the state before it and on the
 * step itself, so the same steps on the same state give the same output. Recovery relies on that.
 */
import { messageOf, OrcaError } from '../../base/errors.js';
import type { Batch } from '../../data/batch.js';
import type { Input } from './input.js';

export interface RowsAction {
  readonly kind: 'rows';
  readonly input: Input;
  readonly offset: number;
  readonly batch: Batch;
}

export interface EndAction {
  readonly kind: 'end';
  /** Every table whose rows have ended. A node ends when all the tables above it have. */
  readonly tables: readonly string[];
  /** For each table whose connectors have ended, the offset at which they did. */
  readonly sources: readonly (readonly [table: string, offset: number])[];
}

export interface CommandAction {
  readonly kind: 'command';
  readonly engine: string;
  readonly name: string;
  readonly args: readonly unknown[];
}

/** `tick` moves the clock to a deadline. `release` lets go of the rows that wait for a `batchSize`. */
export type Action = RowsAction | EndAction | CommandAction | { readonly kind: 'tick' } | { readonly kind: 'release' };

export interface Step {
  readonly number: number;
  /** Never falls. */
  readonly now: number;
  readonly action: Action;
  /** True when the step is known to have been completed before a crash. */
  readonly isRepeat: boolean;
}

export type Output = Batch | undefined;

/** One copy of one node, with its state. */
export interface Operator {
  /** Called once a step, whether or not the inputs have rows. */
  run(step: Step, left: Output, right: Output): Output | Promise<Output>;
  /** The graph starts to run. The signal aborts if it fails or is dropped. */
  open?(signal: AbortSignal): void | Promise<void>;
  /** Waits for work that steps have left running. */
  settle?(): Promise<void>;
  /** Called between steps, before `save`. */
  flush?(): Promise<void>;
  /** The graph has stopped between steps or, if the signal has aborted, at any point. */
  close?(): void | Promise<void>;
  save?(): unknown;
  load?(saved: unknown): void;
}

export const PASS: Operator = { run: (_step, batch) => batch };

/** A fault, and the part of the graph in which it arose. */
export class Fault extends Error {
  constructor(
    readonly place: string,
    cause: unknown,
  ) {
    super(place, { cause });
  }
}

/** The error that a graph's failure is reported as. */
export function failureOf(what: string, error: unknown): OrcaError {
  const [place, cause] = error instanceof Fault ? [` in ${error.place}`, error.cause] : ['', error];
  return new OrcaError('GRAPH_FAILED', `${what}${place}: ${messageOf(cause)}`, { cause });
}

export function endsAt({ action }: Step, tables: readonly string[]): boolean {
  return action.kind === 'end' && tables.every((table) => action.tables.includes(table));
}
