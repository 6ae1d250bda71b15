/**
 * A CEP engine as the engine of a graph's node. A step queues a whole append and works until every queue is empty, so a
 * checkpoint, which falls between steps, holds no events in flight.
 */
import { messageOf, OrcaError, within } from '../../base/errors.js';
import type { Batch } from '../../data/batch.js';
import type { Engine, EngineSize } from '../../engines/engine.js';
import { Core, type Host } from '../core.js';
import type { Definition } from '../definition.js';
import type { EventRows } from '../event-rows.js';
import { Responses } from '../responses.js';
import { loadCore } from '../state/load.js';
import { saveCore, saveSubEngine } from '../state/save.js';
import type { SavedEngine } from '../state/saved.js';
import type { Outputs } from './outputs.js';

/** Rough sizes, for `stateBytes`. The monitors' own fields are not measured. */
const BYTES = { subEngine: 1500, monitor: 500, listener: 500, viewRow: 200 };

export interface Wiring {
  readonly definition: Definition;
  readonly host: Host;
  readonly rows: EventRows;
  /** True if the input has checked its events, so that one of another type is meant for another reader. */
  readonly isEventTable: boolean;
  readonly outputs: Outputs;
}

export class GraphEngine implements Engine {
  readonly queries = { core: (): Core => this.core };
  /** Its own, since a rebuild or a backfill runs another engine of the same definition. */
  private readonly responses = new Responses();
  private core: Core;
  /** The monitors load in a step of their own, since `onload` may emit. */
  private isStarted = false;
  private isTried = false;

  constructor(
    private readonly wiring: Wiring,
    private readonly startTime: number,
  ) {
    this.core = this.newCore();
  }

  deadline(): number | undefined {
    return this.isStarted ? this.core.deadline : this.startTime;
  }

  tick(now: number): Batch | undefined {
    if (!this.isStarted) this.start();
    this.core.advance(now);
    return this.finish();
  }

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    const { core, wiring } = this;
    const rows = wiring.rows.open(batch);
    core.advance(now);
    for (let row = 0; row < batch.length; row++) {
      if (wiring.isEventTable && !rows.isAccepted(row)) continue;
      try {
        core.offer(rows.read(row), Infinity);
      } catch (error) {
        core.report(new OrcaError('INVALID_VALUE', `an event was skipped: ${messageOf(error)}`, { cause: error }));
      }
    }
    return this.finish();
  }

  suspend(): void {
    this.responses.close();
  }

  size(): EngineSize {
    const { subEngines, views } = this.core;
    let stateBytes = 0;
    for (const { monitors, listeners } of subEngines.values()) {
      stateBytes += BYTES.subEngine + monitors.size * BYTES.monitor + listeners.size * BYTES.listener;
    }
    for (const { size } of views.byName.values()) stateBytes += size * BYTES.viewRow;
    return { keys: subEngines.size, stateBytes };
  }

  save(): SavedEngine {
    return within(this.wiring.definition.place, () => saveCore(this.core, this.isStarted));
  }

  load(saved: SavedEngine): void {
    loadCore(this.core, saved);
    this.isStarted = saved.isStarted;
  }

  private newCore(): Core {
    return new Core(this.wiring.definition, this.wiring.host, this.responses, this.startTime);
  }

  /** A start that fails leaves nothing behind, so its step can be tried again. */
  private start(): void {
    const core = this.newCore();
    core.start();
    for (const subEngine of core.subEngines.values()) saveSubEngine(subEngine);
    this.isTried = core.subEngines.size > 0;
    this.core = core;
    this.isStarted = true;
  }

  private finish(): Batch | undefined {
    this.core.work();
    if (!this.isTried) this.trySaving();
    return this.wiring.outputs.take(this.core.outbox);
  }

  /** Tells early of a field that no checkpoint could hold, and also in a runtime that takes none. */
  private trySaving(): void {
    const [first] = this.core.subEngines.values();
    if (!first) return;
    this.isTried = true;
    try {
      saveSubEngine(first);
    } catch (error) {
      this.core.report(error as OrcaError);
    }
  }
}
