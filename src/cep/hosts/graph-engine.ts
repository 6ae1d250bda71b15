/**
 * A CEP engine as the engine of a graph's node. The table is its input queue: a row is read only when all that the row
 * before set off is done. So no result depends on how rows were batched, and a checkpoint holds no events in flight.
 */
import { OrcaError, show, within } from '../../base/errors.js';
import type { Batch } from '../../data/batch.js';
import type { Engine, EngineSize } from '../../engines/engine.js';
import { Core, type Host } from '../core.js';
import type { Definition } from '../definition.js';
import type { EventRows } from '../event-rows.js';
import { CEPMonitor } from '../monitor.js';
import { Responses } from '../responses.js';
import { loadCore } from '../state/load.js';
import { saveCore, saveSubEngine } from '../state/save.js';
import type { SavedEngine } from '../state/saved.js';
import { privateStateOf } from '../state/source-text.js';
import type { Outputs } from './outputs.js';

/** Rough sizes, for `stateBytes`. The monitors' own fields are not measured. */
const BYTES = { subEngine: 1500, monitor: 500, listener: 500, viewRow: 200 };

export interface Wiring {
  readonly definition: Definition;
  readonly host: Host;
  readonly rows: EventRows;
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
    core.advance(now);
    for (const arrival of wiring.rows.readable(batch, (error) => core.report(error))) {
      core.offer(arrival, Infinity);
      core.work();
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
    for (const { monitor, name, isSpawned } of first.monitors.values()) {
      const fields = isSpawned ? [] : privateStateOf(monitor, CEPMonitor.prototype);
      if (fields.length === 0) continue;
      const cause = `monitor ${show(name)} seems to keep state in ${fields.join(', ')}, which a restart would lose`;
      this.core.report(new OrcaError('INVALID_STATE', `${cause}. A checkpoint holds only public fields`));
    }
    try {
      saveSubEngine(first);
    } catch (error) {
      this.core.report(error as OrcaError);
    }
  }
}
