/**
 * Steps a task's work and commits what it makes. One transaction is under way at a time, and the work goes on beside it.
 * If one fails, the memory is ahead of Kafka by an unknown amount, so the loop ends and the task must be restored.
 */
import { setImmediate } from 'node:timers/promises';
import { ignore } from '../../base/promises.js';
import { byTopic } from '../../brokers/kafka/cluster.js';
import { mergeWrites } from '../job/messages.js';
import type { StateStore } from '../state/store.js';
import type { WorkerSettings } from './options.js';
import type { Output, Work } from './work.js';

/** How long the work may run ahead of a slow commit, which bounds the size of the next. */
const LONGEST_LEAD = 1000;
/** Of the interval. A broker refuses a transaction until it has completed the last, and asking only slows it more. */
const REST = 0.2;
const LONGEST_SLEEP = 60_000;

/** A sleep that can be cut short, also just before it begins. */
export class Alarm {
  private hasRung = false;
  private end = ignore;

  readonly ring = (): void => {
    this.hasRung = true;
    this.end();
  };

  async sleep(milliseconds: number): Promise<void> {
    if (this.hasRung || milliseconds <= 0) await setImmediate();
    else {
      const timer = setTimeout(this.ring, Math.min(milliseconds, LONGEST_SLEEP));
      await new Promise<void>((resolve) => (this.end = resolve));
      clearTimeout(timer);
    }
    this.hasRung = false;
  }
}

export interface LoopParts {
  readonly work: Work;
  readonly store: StateStore;
  readonly alarm: Alarm;
  readonly groupId: string;
  readonly settings: Pick<WorkerSettings, 'commitInterval' | 'snapshotInterval'>;
  /** Ends the loop, with a last commit and a snapshot. */
  readonly release: AbortSignal;
  /** Ends it without. */
  readonly closed: AbortSignal;
  committed(hasSnapshot: boolean): void;
}

export class CommitLoop {
  /** Never rejects. */
  committing: Promise<void> | undefined;
  private failure: { readonly error: unknown } | undefined;
  private takenAt = -Infinity;
  private endedAt = -Infinity;
  private snapshotAt: number;

  /** `isUnsaved` is true while the journal holds work that no snapshot does. */
  constructor(
    private readonly parts: LoopParts,
    private isUnsaved: boolean,
  ) {
    // Tasks that start together should not all take their snapshots together.
    this.snapshotAt = performance.now() + parts.settings.snapshotInterval * (1 - Math.random() / 2);
    for (const signal of [parts.release, parts.closed])
      signal.addEventListener('abort', parts.alarm.ring, { signal: parts.closed });
  }

  /** Does the journal's work again. False if the task was released first, when it has nothing to save. */
  async catchUp(): Promise<boolean> {
    while (this.parts.work.isRepeating && !this.parts.release.aborted) await this.step();
    return !this.parts.release.aborted;
  }

  async run(): Promise<void> {
    const { work, store, release, settings } = this.parts;
    while (!(release.aborted && work.canStop())) {
      const isFarAhead = performance.now() - this.takenAt > settings.commitInterval + LONGEST_LEAD;
      const mustCommit = work.output === 'urgent' || (isFarAhead && work.output === 'some');
      if (mustCommit) await this.settle();
      if (mustCommit || performance.now() >= this.commitTime()) await this.commit(performance.now() >= this.snapshotAt);
      await this.step();
    }
    for (await this.settle(); this.isUnsaved || store.isUploading || work.output !== 'none'; await this.settle()) {
      await this.commit(true);
    }
  }

  private async step(): Promise<void> {
    const { work, alarm } = this.parts;
    this.check();
    if (await work.step()) return alarm.sleep(0);
    const untilCommit = work.isRepeating ? Infinity : this.commitTime() - performance.now();
    return alarm.sleep(Math.min(untilCommit, (work.deadline() ?? Infinity) - Date.now()));
  }

  private commitTime(): number {
    const { work, store } = this.parts;
    const { commitInterval } = this.parts.settings;
    if (this.committing || this.failure) return Infinity;
    const { output } = work;
    if (output === 'urgent' || store.isUploading) return 0;
    if (output === 'some') return Math.max(this.takenAt + commitInterval, this.endedAt + commitInterval * REST);
    return this.isUnsaved ? this.snapshotAt : Infinity;
  }

  /** Resolves when the transaction has begun. */
  private async commit(wantsSnapshot: boolean): Promise<void> {
    const { work, store, settings, alarm } = this.parts;
    const output = await work.take();
    this.isUnsaved ||= output.entries.length > 0;
    this.takenAt = performance.now();
    if (wantsSnapshot && this.isUnsaved && !store.isUploading) {
      const { state, needs } = work.save();
      store.beginSnapshot(state, needs);
      [this.isUnsaved, this.snapshotAt] = [false, this.takenAt + settings.snapshotInterval];
    }
    this.committing = this.transact(output)
      .catch((error: unknown) => void (this.failure = { error }))
      .then(() => {
        [this.committing, this.endedAt] = [undefined, performance.now()];
        alarm.ring();
      });
  }

  private async transact(output: Output): Promise<void> {
    const { store, groupId } = this.parts;
    const topics = byTopic(output.offsets, ({ partition, offset }) => ({
      partition,
      offset: `${offset}`,
      metadata: null,
    }));
    const offsets = topics.length > 0 ? { groupId, topics } : undefined;
    this.parts.committed(await store.commit({ writes: mergeWrites(output.writes), offsets }, output.entries));
    await output.committed?.();
  }

  private async settle(): Promise<void> {
    await this.committing;
    this.check();
  }

  private check(): void {
    this.parts.closed.throwIfAborted();
    if (this.failure) throw this.failure.error;
  }
}
