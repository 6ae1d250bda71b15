/**
 * Says where the copies of one movable section run, and moves them. The first copy never leaves the main thread, so it
 * answers every query. Results do not depend on the place, and copies move only between steps.
 */
import { messageOf, OrcaError } from '../../base/errors.js';
import { ignore } from '../../base/promises.js';
import type { Environment } from '../../catalog/environment.js';
import type { Output } from '../run/step.js';
import { Crew } from './crew.js';
import { Ledger } from './ledger.js';
import { isCounted } from './protocol.js';
import type { Home } from './remote.js';
import type { Resident } from './resident.js';
import type { Section } from './sections.js';

/** The graph that a section is part of. */
export interface Owner {
  readonly environment: Environment;
  /** How messages name the graph. */
  readonly place: string;
  failed(error: OrcaError): void;
}

export class Placement implements Home {
  readonly residents: Resident[][];
  readonly outputs: Output[][] = [];
  readonly rowsAway: Map<number, number>;
  readonly ledger = new Ledger();
  /** How many threads the copies are dealt out to when they move, the main thread included. */
  readonly threads: number;
  /** Why the section has to stay on the main thread from now on. */
  obstacle: string | undefined;
  private crew: Crew | undefined;
  private isOpen = false;
  /** Set when a worker has died with the state of some copies. */
  private loss: OrcaError | undefined;
  private moving: Promise<void> | undefined;

  constructor(
    readonly section: Section,
    private readonly owner: Owner,
  ) {
    const { copies, mustMove } = section;
    this.residents = Array.from({ length: copies }, () => []);
    this.rowsAway = new Map(section.nodes.filter(isCounted).map(({ id }) => [id, 0]));
    this.threads = Math.min(copies, Math.max(owner.environment.maxThreads, mustMove ? 2 : 1));
    if (this.threads === 1) this.obstacle = 'the runtime may use only one thread';
  }

  /** The workers, if copies are on them. */
  get away(): Crew | undefined {
    return this.crew?.isAway ? this.crew : undefined;
  }

  /** True when the time that steps take decides where the section runs. */
  get isFree(): boolean {
    return this.isOpen && !this.section.mustMove && this.obstacle === undefined;
  }

  /** The graph starts to run, with its state loaded. */
  async open(): Promise<void> {
    if (this.loss) {
      const message = `${this.loss.message}. Without a dir its state is lost, so drop the graph and submit it again`;
      throw new OrcaError('THREAD_FAILED', message, { cause: this.loss });
    }
    this.isOpen = true;
    if (!this.section.mustMove || this.away) return;
    const crew = this.hire();
    try {
      await crew.each((remote) => remote.holding(crew.ready));
      await crew.ready;
      await crew.moveOut();
    } catch (cause) {
      this.dismiss();
      const message = `${this.section.label} has threads: 'always', but cannot move: ${messageOf(cause)}`;
      throw new OrcaError('THREAD_FAILED', message, { cause });
    }
  }

  /** Called before a step. Gives a promise if the step must wait for a move. */
  review(isRetry: boolean): Promise<void> | undefined {
    if (this.moving || isRetry) return this.moving;
    const { crew } = this;
    if (!this.isFree || (crew && !crew.isReady) || !this.ledger.advisesMove(this.stateBytes)) return undefined;
    if (crew) return (this.moving = this.move(crew).finally(() => (this.moving = undefined)));
    // Steps go on while the workers start.
    this.hire().ready.catch((error: unknown) => this.stay(error));
    return undefined;
  }

  /** Brings the copies home for good. */
  async recall(cause: unknown): Promise<void> {
    const crew = this.away!;
    await crew.fetchState();
    crew.moveHome();
    this.stay(cause);
  }

  died(error: OrcaError): void {
    if (!this.away) return this.section.mustMove ? undefined : this.stay(error);
    this.loss ??= new OrcaError('THREAD_FAILED', `${this.section.label}: ${error.message}`, { cause: error.cause });
    this.owner.failed(this.loss);
  }

  /** The graph will not run again. The engines' figures can still be read. */
  release(): void {
    this.isOpen = false;
    this.dismiss();
  }

  private hire(): Crew {
    this.crew = new Crew(this, this.owner.environment, this.threads);
    this.crew.ready.catch(ignore);
    return this.crew;
  }

  private dismiss(): void {
    this.crew?.dismiss();
    this.crew = undefined;
  }

  private async move(crew: Crew): Promise<void> {
    const isComingHome = crew.isAway;
    this.ledger.moved(isComingHome);
    if (!isComingHome) return crew.moveOut().catch((error: unknown) => this.stay(error));
    // State that cannot be cloned stays where it is. A worker that has died has failed the graph by now.
    await crew.fetchState().then(() => (crew.moveHome(), this.dismiss()), ignore);
  }

  private stay(cause: unknown): void {
    if (!this.isFree) return;
    this.dismiss();
    this.obstacle = `worker threads could not run it: ${messageOf(cause)}`;
    const message = `${this.owner.place}, ${this.section.label} stays on the main thread, since ${this.obstacle}`;
    this.owner.environment.warn(new OrcaError('THREAD_FAILED', message, { cause }));
  }

  private readonly stateBytes = (): number =>
    this.residents.flat().reduce((total, resident) => total + resident.size().stateBytes, 0);
}
