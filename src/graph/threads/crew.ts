/**
 * The workers of one section, and the moves of its copies to them and back. A move is a `save` on one side and a `load`
 * on the other, between two steps, and the old copy is dropped only when every new one has loaded.
 */
import { OrcaError } from '../../base/errors.js';
import { allOrFirstError } from '../../base/promises.js';
import type { Environment } from '../../catalog/environment.js';
import { blueprintOf } from './blueprint.js';
import { threadAt } from './pool.js';
import { Remote, type Home } from './remote.js';

export class Crew {
  readonly remotes: Remote[] = [];
  /** Resolves when every worker has planned the section. */
  readonly ready: Promise<void>;
  isReady = false;
  /** True when the copies are on the workers. */
  isAway = false;

  /** Copy `n` belongs to thread `n % threads`, and thread 0 is the main thread. */
  constructor(
    private readonly home: Home,
    environment: Environment,
    threads: number,
  ) {
    this.ready = this.start(environment, threads);
  }

  async moveOut(): Promise<void> {
    const { residents } = this.home;
    await this.each(async (remote) => {
      const states = remote.copies.map((copy) => residents[copy].map((resident) => resident.save()));
      await remote.call({ kind: 'load', states });
    });
    for (const { copies } of this.remotes) for (const copy of copies) residents[copy].forEach((each) => each.leave());
    this.isAway = true;
  }

  /** Gets the state of the copies that are away, for the next `save` of each. */
  fetchState(): Promise<void> {
    return this.each(async (remote) => {
      const states = (await remote.call({ kind: 'save' })) as unknown[][];
      remote.copies.forEach((copy, i) => this.home.residents[copy].forEach((each, j) => (each.fetched = states[i][j])));
    });
  }

  /** Call it after `fetchState`. */
  moveHome(): void {
    for (const { copies } of this.remotes) {
      for (const copy of copies) for (const each of this.home.residents[copy]) each.comeHome(each.save());
    }
    this.isAway = false;
  }

  /** Waits for all of the workers, even if one fails. */
  each(action: (remote: Remote) => Promise<unknown>): Promise<void> {
    return allOrFirstError(this.remotes.map(action));
  }

  dismiss(): void {
    for (const remote of this.remotes) remote.close(new OrcaError('CLOSED', 'the worker threads have been let go'));
  }

  private async start(environment: Environment, threads: number): Promise<void> {
    const { home } = this;
    const blueprint = blueprintOf(home.section);
    const all = Array.from({ length: home.section.copies }, (_, copy) => copy);
    for (let thread = 1; thread < threads; thread++) {
      const copies = all.filter((copy) => copy % threads === thread);
      this.remotes.push(new Remote(threadAt(environment, thread - 1), copies, home, blueprint));
    }
    await this.each((remote) => remote.ready());
    this.isReady = true;
  }
}
