/** A promise with its two ends. Nobody need wait for it: a rejection is never reported as unhandled. */
export class Deferred<T = void> {
  resolve!: (value: T) => void;
  reject!: (error: unknown) => void;
  readonly promise = new Promise<T>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor() {
    this.promise.catch(ignore);
  }
}

export function ignore(): void {}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** Runs `action` at once, and gives what it returns or throws as a promise. */
export async function promised<T>(action: () => T | PromiseLike<T>): Promise<T> {
  return action();
}

/** Waits for the promise, but no longer than until the signal aborts. */
export function unlessAborted(promise: Promise<unknown>, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const finish = (): void => resolve();
    if (signal.aborted) finish();
    signal.addEventListener('abort', finish);
    promise.then(finish, reject).finally(() => signal.removeEventListener('abort', finish));
  });
}

/** Waits for all of them, even after one has failed, and then throws the first one's error. */
export async function allOrFirstError(promises: readonly Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(promises)) if (result.status === 'rejected') throw result.reason;
}
