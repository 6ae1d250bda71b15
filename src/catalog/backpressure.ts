/**
 * A writer waits while a running graph is too far behind on the table. It never waits for a graph that is itself
 * waiting for the writer, however indirectly: the wait that would close a cycle is skipped, so there is no deadlock.
 */
import { Deferred } from '../base/promises.js';

/** A graph, as the tables that it reads and writes see it. */
export class Consumer {
  isRunning = false;
  readonly waitingAt: Readers[] = [];

  waitsFor(other: Consumer, seen = new Set<Consumer>()): boolean {
    if (this === other) return true;
    if (seen.has(this)) return false;
    seen.add(this);
    return this.waitingAt.some((readers) => readers.behind().some((graph) => graph.waitsFor(other, seen)));
  }
}

export interface Reader {
  readonly graph: Consumer;
  /** The first row that the graph has not handled. */
  readonly offset: number;
}

/** The graphs that read one table. */
export class Readers {
  private all: readonly Reader[] = [];
  private change: Deferred | undefined;

  /** `limit` gives the offset that a reader must have reached to count as keeping up. */
  constructor(private readonly limit: () => number) {}

  /** The first row that some graph has not handled. */
  get leastOffset(): number {
    return this.all.reduce((least, { offset }) => Math.min(least, offset), Infinity);
  }

  add(reader: Reader): void {
    this.all = [...this.all, reader];
  }

  remove(reader: Reader): void {
    this.all = this.all.filter((other) => other !== reader);
    this.changed();
  }

  /** A reader has moved on or stopped. */
  changed(): void {
    this.change?.resolve();
    this.change = undefined;
  }

  behind(): Consumer[] {
    const limit = this.limit();
    return this.all.filter(({ graph, offset }) => graph.isRunning && offset < limit).map(({ graph }) => graph);
  }

  /** A promise if the writer, which is a graph or else the user, has to wait. */
  room(writer: Consumer | undefined): Promise<void> | undefined {
    return this.blocks(writer) ? this.waitForRoom(writer) : undefined;
  }

  private blocks(writer: Consumer | undefined): boolean {
    const limit = this.limit();
    for (const { graph, offset } of this.all) {
      if (offset < limit && graph.isRunning && !(writer && graph.waitsFor(writer))) return true;
    }
    return false;
  }

  private async waitForRoom(writer: Consumer | undefined): Promise<void> {
    writer?.waitingAt.push(this);
    do await (this.change ??= new Deferred()).promise;
    while (this.blocks(writer));
    writer?.waitingAt.splice(writer.waitingAt.indexOf(this), 1);
  }
}
