/** A signal that aborts with its parent, or when a timer that can be set again and again runs out. */
export class Watchdog {
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly parent: AbortSignal | undefined) {
    if (parent?.aborted) this.follow();
    parent?.addEventListener('abort', this.follow);
  }

  /** Gives the action that long, and then aborts the signal with `reason`. */
  async limit<T>(ms: number, reason: () => Error, action: () => Promise<T>): Promise<T> {
    if (ms !== Infinity) this.timer = setTimeout(() => this.controller.abort(reason()), ms);
    try {
      return await action();
    } finally {
      clearTimeout(this.timer);
    }
  }

  /** Ends whatever still uses the signal. */
  release(): void {
    this.parent?.removeEventListener('abort', this.follow);
    this.controller.abort();
  }

  private readonly follow = (): void => this.controller.abort(this.parent!.reason);
}

/** Waits, but no longer than until the signal aborts. */
export function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', finish);
      resolve();
    };
    const timer = setTimeout(finish, signal?.aborted ? 0 : Math.max(0, ms));
    signal?.addEventListener('abort', finish);
  });
}
