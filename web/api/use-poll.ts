/**
 * All that is live is polled. The next request leaves only after the last has been answered, so a slow server, link or
 * browser gets fewer requests, and nothing queues up anywhere. A hidden tab asks for nothing.
 */
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

const INTERVAL_MS = 1000;
const TIMEOUT_MS = 8000;

export interface Polled<Value> {
  /** The last good answer, also while there is an error. */
  readonly value?: Value;
  readonly error?: Error;
  /** Asks again now. */
  readonly refresh: () => void;
}

type Ask<Value> = (signal: AbortSignal, previous: Value | undefined) => Promise<Value>;

/** Calls `ask` each second. When `subject` changes, what was known is forgotten. */
export function usePoll<Value>(subject: string, ask: Ask<Value>, isPaused = false): Polled<Value> {
  const [state, setState] = useState<{ subject: string; value?: Value; error?: Error }>({ subject });
  const [round, setRound] = useState(0);
  const known = state.subject === subject ? state : { subject };
  const latest = useRef({ ask, known });
  latest.current = { ask, known };

  useLayoutEffect(() => {
    if (isPaused) return undefined;
    return repeat(async (signal, isWanted) => {
      const { value } = latest.current.known;
      const outcome = await latest.current.ask(signal, value).then(
        (next) => ({ value: next }),
        (error: Error) => ({ value, error }),
      );
      if (isWanted()) setState({ subject, ...outcome });
    });
  }, [subject, isPaused, round]);

  return { ...known, refresh: () => setRound((count) => count + 1) };
}

/** Gives the function that ends the repeating. */
function repeat(step: (signal: AbortSignal, isWanted: () => boolean) => Promise<void>): () => void {
  let isEnded = false;
  let timer: number | undefined;
  const run = async (): Promise<void> => {
    await step(AbortSignal.timeout(TIMEOUT_MS), () => !isEnded);
    if (!isEnded) timer = window.setTimeout(runWhenSeen, INTERVAL_MS);
  };
  const runWhenSeen = (): void => {
    if (document.hidden) document.addEventListener('visibilitychange', runWhenSeen, { once: true });
    else void run();
  };
  void run();
  return () => {
    isEnded = true;
    clearTimeout(timer);
    document.removeEventListener('visibilitychange', runWhenSeen);
  };
}
