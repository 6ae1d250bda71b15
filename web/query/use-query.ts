import { useEffect, useRef, useState } from 'preact/hooks';
import type { ResponseOf } from '../../src/protocol/index.js';
import { request } from '../api/request.js';

export const MOST_ROWS = 1000;

export type Outcome = { readonly result: ResponseOf<'sql'>; readonly ms: number } | { readonly error: Error };

export interface Query {
  /** Of the last query that ended. It stays in view while the next one runs. */
  readonly outcome: Outcome | undefined;
  readonly isRunning: boolean;
  readonly run: (text: string) => void;
  readonly cancel: () => void;
}

/** Runs one query at a time. Starting another, or leaving the page, ends it on the server too. */
export function useQuery(catalog: string): Query {
  const [outcome, setOutcome] = useState<Outcome>();
  const [isRunning, setRunning] = useState(false);
  const running = useRef<AbortController>(undefined);
  useEffect(() => () => running.current?.abort(), []);

  const run = async (text: string): Promise<void> => {
    running.current?.abort();
    const { signal } = (running.current = new AbortController());
    const start = performance.now();
    setRunning(true);
    const next = await request('sql', { catalog }, { body: { text, limit: MOST_ROWS }, signal }).then(
      (result) => ({ result, ms: performance.now() - start }),
      (error: Error) => ({ error }),
    );
    if (signal.aborted) return;
    setOutcome(next);
    setRunning(false);
  };
  const cancel = (): void => {
    running.current?.abort();
    setRunning(false);
  };
  return { outcome, isRunning, run: (text) => void run(text), cancel };
}
