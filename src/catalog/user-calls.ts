/**
 * Knows which user function of which graph is running, also after that function has awaited something. That is how an
 * append avoids waiting for the graph that waits for it, and how a shared variable knows its writer.
 *
 * Following a call across `await` slows every promise of the process on Node 20, so it is switched on only while a
 * function that has returned a promise is in use.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { isThenable } from '../base/promises.js';
import type { Consumer } from './backpressure.js';

export interface UserCall {
  readonly caller: UserCaller;
  readonly isFollowed: boolean;
  isActive: boolean;
}

export class UserCalls {
  readonly storage = new AsyncLocalStorage<UserCall>();
  readonly followed = new Set<UserCaller>();
  onStack: UserCall | undefined;

  get current(): UserCall | undefined {
    const call = this.onStack ?? this.storage.getStore();
    return call?.isActive ? call : undefined;
  }
}

/** Makes the calls of one node, one at a time. */
export class UserCaller {
  private latest: UserCall | undefined;

  constructor(
    private readonly calls: UserCalls,
    readonly graph: Consumer,
  ) {}

  get isActive(): boolean {
    return this.latest?.isActive ?? false;
  }

  /** True while a call is under way that `UserCalls.current` does not see after an `await`. */
  get isUnfollowed(): boolean {
    return this.isActive && !this.latest!.isFollowed;
  }

  /** A result that is thenable comes back as a native promise. */
  call<T>(action: () => T | PromiseLike<T>): T | Promise<T> {
    const { calls } = this;
    const isFirst = !this.latest;
    if (isFirst) calls.followed.add(this);
    const call: UserCall = (this.latest = { caller: this, isFollowed: calls.followed.has(this), isActive: true });
    const outer = calls.onStack;
    calls.onStack = call;
    let isPending = false;
    try {
      const result = call.isFollowed ? calls.storage.run(call, action) : action();
      if (!isThenable(result)) return result;
      isPending = true;
      calls.followed.add(this);
      return Promise.resolve(result).finally(() => (call.isActive = false));
    } finally {
      calls.onStack = outer;
      call.isActive = isPending;
      if (isFirst && !isPending) this.unfollow();
    }
  }

  /** Gives up any call that is still running. */
  release(): void {
    if (this.latest) this.latest.isActive = false;
    this.latest = undefined;
    this.unfollow();
  }

  private unfollow(): void {
    const { followed, storage } = this.calls;
    if (followed.delete(this) && followed.size === 0) storage.disable();
  }
}
