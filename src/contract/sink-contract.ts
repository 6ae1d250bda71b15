import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { systemClock } from '../base/clock.js';
import { ignore, promised } from '../base/promises.js';
import type { Sink, SinkWriter } from '../connector/sink.js';
import { sliceBatch, type BatchInput } from '../data/batch.js';
import type { Json } from '../data/row-types.js';
import { toSchema, type Schema } from '../data/schema.js';
import { checkDelivery, checkIdentity, DEFAULT_TIMEOUT, FIELDS, inTime, rowsOf, SAMPLE_ROWS } from './sample.js';
import { sampleBatch, SCHEMA, stored, type ContractCheck } from './sample.js';

/** A place to write to. */
export interface SinkDestination {
  /** Makes a sink on it, as each new process would. */
  sink(): Sink | Promise<Sink>;
  /** The rows that a reader finds there, in order. Called only while no sink is open. */
  read(): BatchInput | Promise<BatchInput>;
}

/** How `sinkContract` gets at a kind of sink. */
export interface SinkHarness {
  /** Makes a new, empty place, such as a topic or a file, for rows of this schema. Its column `id` is unique. */
  prepare(schema: Schema): SinkDestination | Promise<SinkDestination>;
  /** Milliseconds to wait for a call. Default 30 s. */
  readonly timeout?: number;
}

/** Stands in for a graph. Its last checkpoint outlives a crash. */
class Graph {
  private readonly id = `orca.orca_graph.contract_${randomUUID().slice(0, 8)}`;
  private streamId = randomUUID();
  private saved: { offset: number; position: Json | undefined } = { offset: 0, position: undefined };
  private offset = 0;
  private running: { writer: SinkWriter; failure: AbortController } | undefined;

  constructor(
    readonly destination: SinkDestination,
    private readonly timeout: number,
  ) {}

  async start(): Promise<SinkWriter> {
    const sink = await this.destination.sink();
    const failure = new AbortController();
    const { streamId, saved } = this;
    const context = {
      id: `${this.id}/${sink.name}`,
      streamId,
      schema: SCHEMA,
      signal: failure.signal,
      clock: systemClock,
    };
    const writer = await inTime(sink.open({ ...context, ...saved }), this.timeout, 'open must finish');
    this.running = { writer, failure };
    this.offset = saved.offset;
    return writer;
  }

  /** Writes the rows up to `end` in batches of that size, less those that the sink says it holds. */
  async writeUpTo(end: number, batchSize: number): Promise<void> {
    const { writer } = this.running!;
    while (this.offset < end) {
      const from = Math.max(this.offset, writer.heldRows ?? 0);
      this.offset = Math.min(end, this.offset + batchSize);
      if (from >= this.offset) continue;
      await inTime(writer.write(sliceBatch(sampleBatch(), from, this.offset), from), this.timeout, 'write must finish');
    }
  }

  async checkpoint(): Promise<void> {
    const position = await inTime(this.running!.writer.checkpoint?.(), this.timeout, 'checkpoint must finish');
    this.saved = { offset: this.offset, position: stored(position ?? undefined) };
  }

  async stop(): Promise<void> {
    await this.checkpoint();
    await inTime(this.running!.writer.close?.(), this.timeout, 'close must finish');
    this.running = undefined;
  }

  /** The sink is closed as in a graph that fails, since it would otherwise keep this process alive. */
  async crash(): Promise<void> {
    const { running } = this;
    this.running = undefined;
    running?.failure.abort(new Error('the graph has failed'));
    const closing = promised(() => running?.writer.close?.()).catch(ignore);
    await inTime(closing, this.timeout, 'close must finish after the signal');
  }

  forget(): void {
    this.streamId = randomUUID();
    this.saved = { offset: 0, position: undefined };
  }

  /** Starts again, writes the rest, and compares what a reader finds. Batches are cut otherwise than before. */
  async finish(when: string, isCrashed: boolean): Promise<void> {
    await this.start();
    await this.writeUpTo(SAMPLE_ROWS, 7);
    await this.stop();
    const { guarantee = 'at-least-once' } = await this.destination.sink();
    checkDelivery(rowsOf(await this.destination.read()), isCrashed ? guarantee : 'exactly-once', when);
  }
}

const CHECKS: Record<string, (graph: Graph) => Promise<void>> = {
  async 'has a stable name, and states its guarantee'({ destination }) {
    checkIdentity(await destination.sink(), await destination.sink());
  },

  'writes every row once, in order and unchanged': (graph) => graph.finish('without a crash', false),

  async 'goes on where it was stopped'(graph) {
    for (const end of [0, 10, 10]) {
      await graph.start();
      await graph.writeUpTo(end, 4);
      await graph.stop();
    }
    await graph.finish('after stops', false);
  },

  async 'keeps its guarantee over a crash before the first checkpoint'(graph) {
    await graph.start();
    await graph.writeUpTo(9, 3);
    await graph.crash();
    await graph.finish('after a crash', true);
  },

  async 'keeps its guarantee over crashes after a checkpoint, and while rows are repeated'(graph) {
    await graph.start();
    await graph.writeUpTo(6, 3);
    await graph.checkpoint();
    for (const end of [17, 11, 20]) {
      await graph.writeUpTo(end, 4);
      await graph.crash();
      await graph.start();
    }
    await graph.crash();
    await graph.finish('after crashes', true);
  },

  async "does not take an earlier stream's rows for those of a new one"(graph) {
    await graph.finish('without a crash', false);
    graph.forget();
    assert.equal((await graph.start()).heldRows ?? 0, 0, 'heldRows must count only the rows of this streamId');
  },
};

/**
 * The checks that every sink must pass, for any test framework: values and order, stopping and going on, and the
 * stated guarantee when rows come again after a crash.
 *
 * ```ts fragment
 * for (const { name, run } of sinkContract({ prepare })) test(name, run);
 * ```
 */
export function sinkContract(harness: SinkHarness): ContractCheck[] {
  return Object.entries(CHECKS).map(([name, check]) => ({
    name,
    async run() {
      const graph = new Graph(await harness.prepare(toSchema(FIELDS)), harness.timeout ?? DEFAULT_TIMEOUT);
      await check(graph).finally(() => graph.crash());
    },
  }));
}
