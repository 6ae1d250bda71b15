import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { z } from 'zod';
import { OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import { Deferred, ignore } from '../../base/promises.js';
import type { Sink, SinkWriter } from '../../connector/sink.js';
import type { Batch } from '../../data/batch.js';
import { jsonLinesEncoder } from '../../formats/json/write.js';

/** The options of `nodeStreamSink`. */
export interface NodeStreamSinkOptions {
  /** Whether to end the stream when the input ends or the graph stops. Default true, but for stdout and stderr. */
  readonly end?: boolean;
  /** Shown in plans and errors. Default `'node stream'`. */
  readonly name?: string;
}

const OPTIONS = optionsOf({ end: z.boolean().optional(), name: z.string().min(1).optional() });

function isWritable(value: unknown): value is Writable {
  const { write, on } = (value ?? {}) as Partial<Writable>;
  return typeof write === 'function' && typeof on === 'function';
}

/**
 * A sink that writes to a Node stream: row objects if it is in object mode, and JSON Lines otherwise. A slow stream
 * holds the graph back. Delivery is at least once. Pass a function to make a new stream at each start of the graph.
 *
 * ```ts fragment
 * bars.to(nodeStreamSink(process.stdout));
 * ```
 */
export function nodeStreamSink(
  target: NodeJS.WritableStream | (() => NodeJS.WritableStream | Promise<NodeJS.WritableStream>),
  options?: NodeStreamSinkOptions,
): Sink {
  const expected = 'expected a writable stream, or a function that gives one';
  if (typeof target !== 'function' && !isWritable(target))
    throw new OrcaError('INVALID_OPTION', `nodeStreamSink: ${expected}, got ${show(target)}`);
  const { name = 'node stream', end } = within('nodeStreamSink', () => parseOptions(OPTIONS, options));
  // An error that comes before the graph starts, as from a file that cannot be opened, is reported when it does.
  if (isWritable(target)) target.on('error', ignore);
  return {
    name,
    guarantee: 'at-least-once',
    async open({ signal }) {
      const stream: unknown = typeof target === 'function' ? await target() : target;
      if (!isWritable(stream)) throw new OrcaError('INVALID_OPTION', `${expected}, got ${show(stream)}`);
      if (stream.errored) throw stream.errored;
      if (stream.writableEnded || stream.destroyed) {
        const remedy = 'To write again after a stop, pass a function that makes a stream, or set end to false';
        throw new OrcaError('INVALID_STATE', `the stream has ended. ${remedy}`);
      }
      return new StreamWriter(stream, end ?? (stream !== process.stdout && stream !== process.stderr), signal);
    },
  };
}

class StreamWriter implements SinkWriter {
  private writing: Deferred | undefined;
  private failure: { readonly error: unknown } | undefined;

  constructor(
    private readonly stream: Writable,
    private readonly endsStream: boolean,
    private readonly signal: AbortSignal,
  ) {
    stream.on('error', this.fail).on('close', this.closed);
    signal.addEventListener('abort', this.aborted);
  }

  /** Waits until the stream has taken the last of the batch, so it never buffers more than one. */
  async write(batch: Batch): Promise<void> {
    if (this.failure) throw this.failure.error;
    const chunks = this.stream.writableObjectMode ? batch.toRows() : [jsonLinesEncoder.rows(batch, 0)];
    const writing = (this.writing = new Deferred());
    const last = chunks.pop();
    for (const chunk of chunks) this.stream.write(chunk);
    this.stream.write(last, (error) => (error ? writing.reject(error) : writing.resolve()));
    await writing.promise;
  }

  /** A graph that has failed destroys the stream, so that its reader does not take the rows so far for all of them. */
  async close(): Promise<void> {
    const { stream, signal } = this;
    signal.removeEventListener('abort', this.aborted);
    stream.off('close', this.closed);
    if (!this.endsStream) stream.off('error', this.fail);
    else if (signal.aborted) stream.destroy();
    else await finished(stream.end(), { readable: false });
  }

  private readonly fail = (error: unknown): void => {
    this.failure ??= { error };
    this.writing?.reject(this.failure.error);
  };

  private readonly closed = (): void => this.fail(new OrcaError('IO_FAILED', 'the stream was closed'));

  private readonly aborted = (): void => this.fail(this.signal.reason);
}
