/**
 * The one task that decides that an origin is idle. Writers report each mark to it, and it copies the greatest mark of
 * a group into the topics of the origins that are silent. Every other task obeys marks alone, so none can mistake a
 * slow, paused or moving task for an idle one, and all of them see an origin go idle at the same place in its topic.
 *
 * A copied mark is one that another origin has reached already, so input in time order is never behind it.
 */
import { meetsOthers, topicOf, type ClusterPlan, type Origin } from '../plan/cluster-plan.js';
import type { Fetched, JournalEntry, Outgoing, Position, Task, TaskOutput, TaskStatistics } from './contract.js';
import { checkFormat, MESSAGE_FORMAT, STATE_FORMAT } from './formats.js';
import { compareWords, greater, NO_TIME, START, type Mark } from './order.js';
import { Outlet } from './outlet.js';

export interface Progress {
  readonly origin: number;
  readonly mark: Mark;
  readonly state: 'active' | 'quiet' | 'ended';
  /** Names a client. */
  readonly writer?: string;
}

/** None where the origin meets no other. */
export function progressMessages({ origins, topics }: ClusterPlan, progress: Progress): Outgoing[] {
  if (!meetsOthers(origins, origins[progress.origin])) return [];
  const bytes = Buffer.from(JSON.stringify({ format: MESSAGE_FORMAT, ...progress }));
  return [{ topic: topics.find(({ kind }) => kind === 'progress')!.name, partition: 0, bytes }];
}

/** What is known of an origin. */
interface Standing extends Omit<Progress, 'origin'> {
  /** The greatest mark that was copied to it. */
  readonly lifted: Mark;
  /** The greatest mark of the group when it last reported. */
  readonly witnessed: Mark;
  /** Since when it has held others back without a word. */
  readonly silentSince?: number;
}

interface Saved {
  readonly format: number;
  readonly offset: number;
  readonly standings: readonly Standing[];
}

/** It holds the changes themselves, so repeating it needs no input. */
type Entry = { readonly now: number; readonly offset: number; readonly changes: readonly [number, Standing][] };

export class Timekeeper implements Task {
  readonly isRepeating = false;
  private readonly topic: string;
  private standings: Standing[];
  /** By group, the origin with the greatest mark. */
  private readonly leaders = new Map<number, number>();
  /** Of the reports that are handled, and of those that wait. */
  private offset = 0;
  private next = 0;
  private reports: Progress[] = [];
  private isAtEnd = false;
  private now = -Infinity;
  private readonly unsent = new Set<Origin>();

  constructor(private readonly plan: ClusterPlan) {
    this.topic = plan.topics.find(({ kind }) => kind === 'progress')!.name;
    this.standings = plan.origins.map(() => ({ mark: START, lifted: START, witnessed: START, state: 'active' }));
  }

  reads(): Position[] {
    return [{ topic: this.topic, partition: 0, offset: this.next }];
  }

  offer({ offset, messages, next, isAtEnd }: Fetched): void {
    if (offset > this.next || next < this.next) return;
    for (const message of messages) {
      if (message.offset < this.next) continue;
      const { format, ...report } = JSON.parse(Buffer.from(message.bytes).toString()) as Progress & { format: number };
      checkFormat('a report of progress', format, MESSAGE_FORMAT);
      this.reports.push(report);
    }
    [this.next, this.isAtEnd] = [next, isAtEnd];
  }

  deadline(): number | undefined {
    const times = this.plan.origins.map((origin) => this.idleAt(origin)).filter((time) => time > this.now);
    return this.isAtEnd && Math.min(...times) < Infinity ? Math.min(...times) : undefined;
  }

  advance(now: number): Promise<JournalEntry | undefined> {
    const before = this.standings.slice();
    // Reports that are not read yet may break any silence.
    if (this.isAtEnd) this.now = Math.max(this.now, now);
    for (const report of this.reports.splice(0)) this.hear(report);
    this.offset = this.next;
    if (this.isAtEnd) for (const origin of this.plan.origins) this.judge(origin);
    const changes = [...this.standings.entries()].filter(([id, standing]) => standing !== before[id]);
    const entry: Entry = { now, offset: this.offset, changes };
    return Promise.resolve(changes.length > 0 ? entry : undefined);
  }

  take(): TaskOutput {
    const messages = [...this.unsent].flatMap(({ id, topic, sender }) =>
      new Outlet(topicOf(this.plan, topic), sender, undefined).messages({ mark: this.standings[id].lifted }),
    );
    this.unsent.clear();
    return { messages, sinks: [] };
  }

  offsets(): Position[] {
    return [{ topic: this.topic, partition: 0, offset: this.offset }];
  }

  save(): Saved {
    return { format: STATE_FORMAT, offset: this.offset, standings: this.standings.slice() };
  }

  load(saved: unknown): void {
    const { format, offset, standings } = saved as Saved;
    checkFormat("the timekeeper's state", format, STATE_FORMAT);
    [this.offset, this.next, this.standings] = [offset, offset, standings.slice()];
    for (const { id } of this.plan.origins) this.noteLead(id);
  }

  repeat(entries: readonly JournalEntry[]): void {
    for (const { offset, changes } of entries as Entry[]) {
      this.offset = this.next = offset;
      for (const [id, standing] of changes) {
        this.standings[id] = standing;
        this.noteLead(id);
      }
    }
  }

  statistics(): TaskStatistics {
    const counts = { rowsIn: 0, rowsOut: 0, rowsBehind: 0, waitingRows: 0, waitingBytes: 0 };
    const hasEnded = this.standings.every(({ state }) => state === 'ended');
    return { ...counts, eventTime: undefined, waitsFor: undefined, hasEnded, engines: [] };
  }

  private hear({ origin: id, mark, state, writer }: Progress): void {
    const origin = this.plan.origins[id];
    const before = this.standings[id];
    const witnessed = greater(this.leadOf(origin).mark, mark);
    this.standings[id] = { mark: greater(before.mark, mark), lifted: before.lifted, witnessed, state, writer };
    this.noteLead(id);
    // A connector looked for rows at some moment between its last two reports. What the others reported after the
    // first may be newer than rows that reached it after that look, and by the next report it may be down.
    if (state === 'quiet') this.lift(origin, before.witnessed);
  }

  private noteLead(id: number): void {
    const origin = this.plan.origins[id];
    if (compareWords(this.standings[id].mark, this.leadOf(origin).mark) >= 0) this.leaders.set(origin.group, id);
  }

  private judge(origin: Origin): void {
    const standing = this.standings[origin.id];
    const leader = this.leadOf(origin);
    if (!this.holdsBack(origin, leader.mark)) return;
    // Rows without a time act when they come. Only among connectors, where none has a time, does the clock order them.
    const hasNoTime = origin.timeColumns.length === 0 && (!origin.feed || leader.mark[0] > NO_TIME);
    // A client's later appends come after all its earlier ones, whichever table they go to.
    const hasSameWriter = standing.writer !== undefined && standing.writer === leader.writer;
    if (hasNoTime || hasSameWriter || this.idleAt(origin) <= this.now) this.lift(origin, leader.mark);
    else if (standing.silentSince === undefined) this.standings[origin.id] = { ...standing, silentSince: this.now };
  }

  private idleAt({ id, feed, idleTimeout }: Origin): number {
    return feed ? Infinity : (this.standings[id].silentSince ?? Infinity) + (idleTimeout ?? Infinity);
  }

  /** The origin of the group that has come furthest. */
  private leadOf({ id, group }: Origin): Standing {
    return this.standings[this.leaders.get(group) ?? id];
  }

  private holdsBack({ id }: Origin, target: Mark): boolean {
    const { mark, lifted, state } = this.standings[id];
    return state !== 'ended' && compareWords(target, greater(mark, lifted)) > 0;
  }

  private lift(origin: Origin, target: Mark): void {
    if (origin.idleTimeout === null || !this.holdsBack(origin, target)) return;
    this.standings[origin.id] = { ...this.standings[origin.id], lifted: target };
    this.unsent.add(origin);
  }
}
