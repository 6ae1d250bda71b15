import { OrcaError, show } from '../../base/errors.js';
import type { Outbox, OutputTable, Target } from '../output.js';
import { DataViewEngine } from './data-view.js';
import type { Change, ViewLayout } from './layout.js';

/** What data views ask of the engine that they belong to. */
export interface ViewOwner {
  readonly clock: number;
  readonly outbox: Outbox;
  /** Comes before each change. */
  enter(): void;
  targetOf(table: OutputTable): Target<Change>;
  idle(): Promise<void>;
}

/** The data views of one owner. */
export class Views {
  readonly byName = new Map<string, DataViewEngine>();

  constructor(readonly owner: ViewOwner) {}

  /** The clock time at which a throttle next lets changes go. */
  get deadline(): number | undefined {
    let earliest = Infinity;
    for (const { due } of this.byName.values()) earliest = Math.min(earliest, due);
    return earliest === Infinity ? undefined : earliest;
  }

  /** One of that name and layout is reused, since every sub-engine runs the same `onload`. */
  create(name: string, layout: ViewLayout): DataViewEngine {
    const existing = this.byName.get(name);
    if (existing?.layout.signature === layout.signature) return existing;
    if (existing) throw new OrcaError('ALREADY_EXISTS', `it exists, for ${existing.layout.signature}`);
    const view = new DataViewEngine(this, name, layout, this.owner.targetOf(layout.table));
    this.byName.set(name, view);
    return view;
  }

  enter(view: DataViewEngine): void {
    if (this.byName.get(view.name) !== view)
      throw new OrcaError('NOT_FOUND', `data view ${show(view.name)} has been dropped`);
    this.owner.enter();
  }

  drop(view: DataViewEngine): void {
    this.enter(view);
    view.flush();
    this.byName.delete(view.name);
  }

  /** Writes what throttles have held back until that time. */
  writeDue(time: number): void {
    for (const view of this.byName.values()) if (view.due <= time) view.flush();
  }
}
