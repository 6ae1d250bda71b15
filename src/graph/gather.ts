/** Holds a table's rows back by count and time. It is an engine, so that recovery cuts the same batches again. */
import { Batch, concatBatches } from '../data/batch.js';
import type { Fields } from '../data/schema.js';
import type { Engine, EnginePlan, EngineSize } from '../engines/engine.js';
import type { LinkConfig } from './builder/config.js';

/** Undefined when the link passes every append on at once. */
export function planGather(fields: Fields, config: LinkConfig): EnginePlan | undefined {
  const batchSize = config['subscription.batchSize'] ?? 0;
  const isTimed = config['subscription.timeTrigger'] ?? false;
  const period = Math.round(1000 * (config['subscription.throttle'] ?? 1));
  if (batchSize <= 0 && !isTimed) return undefined;
  return { fields, create: ({ startTime }) => new Gather(fields, batchSize, period, isTimed, startTime) };
}

class Gather implements Engine {
  private pending: Batch[] = [];
  private rows = 0;

  constructor(
    private readonly fields: Fields,
    private readonly batchSize: number,
    private readonly period: number,
    private readonly isTimed: boolean,
    private lastDelivery: number,
  ) {}

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    this.pending.push(batch);
    this.rows += batch.length;
    return this.rows >= this.batchSize || now >= this.lastDelivery + this.period ? this.tick(now) : undefined;
  }

  deadline(): number | undefined {
    return this.rows > 0 || this.isTimed ? this.lastDelivery + this.period : undefined;
  }

  /** The one engine whose output may be empty. */
  tick(now: number): Batch {
    this.lastDelivery = now;
    this.rows = 0;
    return concatBatches(this.fields, this.pending.splice(0));
  }

  end(now: number): Batch | undefined {
    return this.rows > 0 ? this.tick(now) : undefined;
  }

  size(): EngineSize {
    return { keys: 0, stateBytes: 8 * this.rows * this.fields.length };
  }

  save(): Saved {
    const { columns, updates } = concatBatches(this.fields, this.pending);
    return { columns, updates, lastDelivery: this.lastDelivery };
  }

  load({ columns, updates, lastDelivery }: Saved): void {
    this.pending = [new Batch(this.fields, columns, updates)];
    this.rows = this.pending[0].length;
    this.lastDelivery = lastDelivery;
  }
}

interface Saved extends Pick<Batch, 'columns' | 'updates'> {
  readonly lastDelivery: number;
}
