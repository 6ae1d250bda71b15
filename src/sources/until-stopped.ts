import { Deferred } from '../base/promises.js';
import type { SourceChunk, SourceContext } from '../connector/source.js';

/** How long after a stop the last chunk may take to be acknowledged. */
const GRACE_MS = 1000;

/**
 * Reads from a broker until the graph stops. `read` gets a signal that is to close its connections. It aborts at once
 * if the source is waiting for data, and otherwise when the chunk that was handed over has been acknowledged.
 */
export async function* untilStopped(
  stop: AbortSignal,
  read: (signal: AbortSignal) => AsyncIterable<SourceChunk>,
): AsyncGenerator<SourceChunk> {
  if (stop.aborted) return;
  const connections = new AbortController();
  let isHandingOver = false;
  let timer: NodeJS.Timeout | undefined;
  const close = (): void => connections.abort();
  const onStop = (): void => (isHandingOver ? void (timer = setTimeout(close, GRACE_MS)) : close());
  stop.addEventListener('abort', onStop);
  try {
    for await (const chunk of read(connections.signal)) {
      isHandingOver = true;
      yield chunk;
      isHandingOver = false;
      if (stop.aborted) return;
    }
  } catch (error) {
    if (!stop.aborted) throw error;
  } finally {
    stop.removeEventListener('abort', onStop);
    clearTimeout(timer);
    close();
  }
}

/**
 * A source that starts at `'latest'` passes over whatever is sent before it has connected. So `runtime.idle()` is made
 * to wait for its first chunk, which fixes the start.
 */
export async function* withStartHeld(
  context: SourceContext,
  startAt: unknown,
  chunks: AsyncIterable<SourceChunk>,
): AsyncGenerator<SourceChunk> {
  const fixed = new Deferred();
  if (startAt === 'latest' && context.position === undefined) context.hold(fixed.promise);
  try {
    for await (const chunk of chunks) {
      yield chunk;
      fixed.resolve();
    }
  } finally {
    fixed.resolve();
  }
}
