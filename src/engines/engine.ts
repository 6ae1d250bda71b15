/**
 * An engine is a synchronous state machine. It knows nothing of RxJS, files or the wall clock, and its output depends
 * only on the calls made to it and their order. Repeating those calls on a saved state therefore repeats the output,
 * which is what recovery relies on.
 */
import type { z } from 'zod';
import type { Batch } from '../data/batch.js';
import type { Fields } from '../data/schema.js';
import type { FunctionRegistry } from '../formula/registry.js';
import type { Tick } from './common/ticks.js';

/** One input of an engine. Port 0 is the left stream of a join, and port 1 the right. */
export interface EngineInput {
  readonly fields: Fields;
  /** The nearest table upstream, by which a join's formulas may qualify a column. */
  readonly name: string;
  /** True when its batches carry `updates`. */
  readonly isChangelog: boolean;
}

export interface EngineContext {
  /** The clock when the engine first starts. */
  readonly startTime: number;
  /** Takes the input rows that were dropped as late, too far ahead or without a time: at most one batch a `push`. */
  late(rows: Batch, port: number): void;
}

export interface EngineSize {
  readonly keys: number;
  /** An estimate. */
  readonly stateBytes: number;
}

/** `now` is the clock in milliseconds, and never falls. No method returns an empty batch. */
export interface Engine {
  /** Handles one non-empty append. Every deadline up to `now` has been ticked first. */
  push(batch: Batch, port: number, now: number): Batch | undefined;
  /**
   * For each row that the latest `push` gave, the row of its input at which it would have come out had the rows been
   * pushed one by one. A cluster orders an engine's output by it.
   */
  causes?(): Int32Array;
  /**
   * Another task of a cluster has accepted a row of this time, on the last port. The engine does what that row does to
   * other keys: it may fix the grid, close windows or release waiting rows.
   */
  observe?(time: Tick, now: number): Batch | undefined;
  /** The clock time at which the engine next wants `tick`. Asked after every call, so it must be cheap. */
  deadline?(): number | undefined;
  /** Called with `now` equal to the deadline, which must then move on. */
  tick?(now: number): Batch | undefined;
  /** Every input has ended. Rows that are appended by hand may still follow. */
  end?(now: number): Batch | undefined;
  /**
   * Run-time changes, by the name of the catalog function that makes them. Arguments are plain data, unchecked. A
   * command that throws has changed nothing. `warmup` takes a `Batch` of the input's fields, then `now`.
   */
  readonly commands?: Readonly<Record<string, (...args: never[]) => unknown>>;
  /** Run-time questions, by the name of the catalog function that asks them. They change nothing. */
  readonly queries?: Readonly<Record<string, () => unknown>>;
  /** Its graph has stopped or failed. The state stays, and more calls may follow. */
  suspend?(): void;
  size(): EngineSize;
  /** All state, as data that `v8.serialize` takes and that later calls do not change. */
  save(): unknown;
  /** Called on a new engine of the same plan, before anything else. */
  load(saved: unknown): void;
}

/** An engine's options, checked against its inputs. Holds no state, so one plan can make many engines. */
export interface EnginePlan {
  readonly fields: Fields;
  /** True when the output batches carry `updates`. */
  readonly isChangelog?: boolean;
  readonly replaceable?: Replaceable;
  /** The same engine without the user's callbacks, for a run on history. Absent if it has none. */
  readonly muted?: EnginePlan;
  create(context: EngineContext): Engine;
}

/**
 * An option that only gives the engine its first state, which a command can replace. A program that resumes with another
 * value keeps its state: the journalled steps are repeated as they were, and then that command is given the new value.
 */
export interface Replaceable {
  readonly option: string;
  readonly command: string;
  /** Is shown in place of the value, which may be large. Values are the same if their checksums are. */
  readonly summary: { readonly checksum: string };
}

/** One DStream method. */
export interface EngineKind<Options = unknown> {
  readonly name: string;
  /** Its output is plain data, apart from any callback, so that a plan can be printed and compared. */
  readonly options: z.ZodType<Options>;
  /** Throws an OrcaError for anything that the engine could not run. */
  plan(options: Options, inputs: readonly EngineInput[], functions: FunctionRegistry): EnginePlan;
}
