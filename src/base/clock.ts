/** The runtime's only source of time. Tests pass a clock that they advance by hand. */
export interface Clock {
  /** Whole milliseconds since 1970-01-01 UTC. */
  now(): number;
  /** Calls `callback` once, when `now()` has reached `time`. Returns a function that cancels the call. */
  schedule(time: number, callback: () => void): () => void;
}

// Node runs a timer with a longer delay at once.
const LONGEST_DELAY = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  schedule(time, callback) {
    const wait = (): NodeJS.Timeout => setTimeout(check, Math.min(Math.max(0, time - Date.now()), LONGEST_DELAY));
    const check = (): void => {
      if (Date.now() >= time) callback();
      else timer = wait();
    };
    let timer = wait();
    return () => clearTimeout(timer);
  },
};
