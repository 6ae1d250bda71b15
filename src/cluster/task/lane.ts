/**
 * The messages of one sender in one partition. Their roots never fall: a row that would fall is moved up, and counted.
 * What a lane gives depends on its messages alone, so it saves a place among them and not the rows that wait.
 */
import type { Message } from './message.js';
import { compareToMark, compareWords, greater, MARK_WORDS, START, TURN, type Mark, type StepKey } from './order.js';
import { concatRows } from './merge.js';
import { rootAt, sliceSteps, startOf, stepAt, type Rows } from './rows.js';

/** What the messages so far have said. */
interface Said {
  readonly mark: Mark;
  /** The greater of the mark and the last root. */
  readonly floor: Mark;
  readonly end: StepKey | undefined;
}

interface Waiting {
  readonly offset: number;
  readonly bytes: number;
  readonly before: Said;
  readonly rows: Rows;
  /** The steps of it that were released. */
  taken: number;
}

export interface SavedLane {
  readonly offset: number;
  readonly said: Said;
  /** The steps of the message at `offset` that were released. */
  readonly taken: number;
}

export class Lane {
  /** Every message of the sender below this offset has been seen. */
  cursor = 0;
  said: Said = { mark: START, floor: START, end: undefined };
  /** A step that spans messages counts in each. */
  waitingSteps = 0;
  waitingRows = 0;
  waitingBytes = 0;
  private readonly queue: Waiting[] = [];
  /** After a load, the steps of the next message that are not to be released again. */
  private skipped = 0;

  /** Only the writers outside the job, which know nothing of each other, can be behind. */
  constructor(private readonly isOrigin: boolean) {}

  /** The first offset that is not wholly handled. */
  get offset(): number {
    return this.queue.at(0)?.offset ?? this.cursor;
  }

  /** True unless a whole step waits. Only then can the task be waiting for this lane. */
  get isStarving(): boolean {
    const head = this.queue.at(0);
    return !head || compareToMark(head.rows.steps, head.taken, this.said.mark) > 0;
  }

  add(offset: number, bytes: number, message: Message): void {
    const before = this.said;
    let { floor } = before;
    if (message.rows) {
      const rows = this.isOrigin ? movedUp(message.rows, before) : message.rows;
      const taken = this.skipped;
      this.queue.push({ offset, bytes, before, rows, taken });
      this.skipped = 0;
      this.waitingSteps += rows.ends.length - taken;
      this.waitingRows += rows.batch.length - startOf(rows, taken);
      this.waitingBytes += bytes;
      floor = greater(floor, rootAt(rows, rows.ends.length - 1));
    }
    // A mark from behind still vouches for its rows, which were moved up.
    const mark = message.mark ? greater(message.rows ? floor : before.mark, message.mark) : before.mark;
    const end = before.end ?? (message.end && this.placeEnd(message.end, mark));
    this.said = { mark, floor: greater(floor, mark), end };
  }

  /** The root of the step in which the count of waiting rows passes this one, if it does. */
  rootAfter(count: number): Mark | undefined {
    if (this.waitingRows <= count) return undefined;
    let left = count;
    for (const { rows, taken } of this.queue) {
      const last = startOf(rows, taken) + left;
      if (last < rows.batch.length) return rootAt(rows, stepAt(rows, last));
      left = last - rows.batch.length;
    }
    return undefined;
  }

  /** How many steps wait whose roots are not above the horizon. */
  countUpTo(horizon: Mark): number {
    let count = 0;
    for (const { rows, taken } of this.queue) {
      let step = rows.ends.length;
      while (step > taken && compareToMark(rows.steps, step - 1, horizon) > 0) step--;
      count += step - taken;
      if (step < rows.ends.length) break;
    }
    return count;
  }

  release(count: number): Rows | undefined {
    const parts: Rows[] = [];
    let done = 0;
    for (let left = count; left > 0;) {
      const head = this.queue[done];
      const last = Math.min(head.rows.ends.length, head.taken + left);
      parts.push(sliceSteps(head.rows, head.taken, last));
      left -= last - head.taken;
      head.taken = last;
      if (last === head.rows.ends.length) done++;
    }
    for (const { bytes } of this.queue.splice(0, done)) this.waitingBytes -= bytes;
    const rows = concatRows(parts);
    this.waitingSteps -= count;
    this.waitingRows -= rows?.batch.length ?? 0;
    return rows;
  }

  save(): SavedLane {
    const head = this.queue.at(0);
    return { offset: this.offset, said: head?.before ?? this.said, taken: head?.taken ?? this.skipped };
  }

  load({ offset, said, taken }: SavedLane): void {
    [this.cursor, this.said, this.skipped] = [offset, said, taken];
  }

  private placeEnd(end: StepKey, mark: Mark): StepKey {
    return this.isOrigin && compareWords(end, mark) < 0 ? [...mark, end[TURN], 0] : end;
  }
}

/** A step that is behind takes the floor for its root. It stays a step of its own by a turn above 0, from its stamp. */
function movedUp(rows: Rows, { mark, floor }: Said): Rows {
  const isBehind = (step: number): boolean =>
    compareToMark(rows.steps, step, mark) <= 0 || compareToMark(rows.steps, step, floor) < 0;
  if (!isBehind(0)) return rows;
  const steps = rows.steps.map((words) => words.slice());
  for (let step = 0; step < rows.ends.length && isBehind(step); step++) {
    steps[TURN][step] = steps[MARK_WORDS - 1][step] + 1;
    floor.forEach((value, word) => (steps[word][step] = value));
  }
  return { ...rows, steps };
}
