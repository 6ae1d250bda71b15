import type { Limits } from '../../protocol/index.js';
import { full } from './refusal.js';

/** One request's part of a budget. */
export interface Share {
  /** Throws a 429 when there is no room. */
  add(this: void, bytes: number): void;
  release(this: void): void;
}

/** Bounds the memory that requests hold between them. A request that is alone always has room, so none starves. */
export class Budget {
  used = 0;

  constructor(
    private readonly limits: Limits,
    private readonly what: string,
  ) {}

  share(): Share {
    let held = 0;
    return {
      add: (bytes) => {
        const isFull = this.used > held && this.used + bytes > this.limits.pendingBytes;
        if (isFull) throw full(this.limits, 'pendingBytes', this.what);
        held += bytes;
        this.used += bytes;
      },
      release: () => {
        this.used -= held;
        held = 0;
      },
    };
  }
}
