/** The worker threads of one runtime. Sections share them, and a thread ends when its last section has left. */
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { messageOf, OrcaError } from '../../base/errors.js';
import type { Environment } from '../../catalog/environment.js';
import type { Blueprint } from './blueprint.js';
import type { ChannelEnd } from './channel.js';
import type { Notice } from './protocol.js';
import { Signal } from './signal.js';

/** A worker is asked to end, since what it has printed would be lost otherwise. One that is stuck gets this long. */
const GRACE_MS = 500;

const pools = new WeakMap<Environment, Thread[]>();

/** The runtime's worker of that number, which is started if need be. */
export function threadAt(environment: Environment, index: number): Thread {
  const threads = pools.get(environment) ?? [];
  pools.set(environment, threads);
  if (!threads[index] || threads[index].hasEnded) threads[index] = new Thread();
  return threads[index];
}

export class Thread {
  /** Rung after each request, on whichever channel. */
  readonly bell = new Signal();
  hasEnded = false;
  private readonly worker: Worker;
  /** For each section, what to call if the thread dies. */
  private readonly guests = new Map<number, (error: OrcaError) => void>();
  private nextId = 0;
  private waits = 0;

  constructor() {
    // The manifest names the built file, which a thread can run even when this code comes from the TypeScript source.
    const entry = pathToFileURL(createRequire(import.meta.url).resolve('#worker')).href;
    // A thread inherits the flags of the process, and under `--input-type` it may not be started from a file.
    this.worker = new Worker(`import(${JSON.stringify(entry)})`, { eval: true, workerData: this.bell.memory });
    this.worker.on('error', (cause) => this.die(messageOf(cause), { cause }));
    this.worker.on('exit', (code) => this.die(`it exited with code ${code}`));
    this.worker.unref();
  }

  /** Has the thread plan a section. Gives the id by which to leave. */
  join(end: ChannelEnd, blueprint: Blueprint, died: (error: OrcaError) => void): number {
    const id = this.nextId++;
    this.guests.set(id, died);
    try {
      this.worker.postMessage({ kind: 'join', id, end, blueprint } satisfies Notice, [end.port]);
    } catch (error) {
      this.leave(id);
      throw error;
    }
    return id;
  }

  leave(id: number): void {
    if (!this.guests.delete(id)) return;
    if (this.guests.size > 0) return this.worker.postMessage({ kind: 'leave', id } satisfies Notice);
    this.hasEnded = true;
    this.worker.postMessage({ kind: 'end' } satisfies Notice);
    const timer = setTimeout(() => void this.worker.terminate(), GRACE_MS);
    this.worker.once('exit', () => clearTimeout(timer));
  }

  /** Keeps the process alive while somebody waits for the thread. */
  async holding<T>(wait: Promise<T>): Promise<T> {
    if (this.waits++ === 0) this.worker.ref();
    try {
      return await wait;
    } finally {
      if (--this.waits === 0) this.worker.unref();
    }
  }

  private die(how: string, options?: ErrorOptions): void {
    const guests = [...this.guests.values()];
    this.hasEnded = true;
    this.guests.clear();
    for (const died of guests) died(new OrcaError('THREAD_FAILED', `a worker thread died: ${how}`, options));
  }
}
