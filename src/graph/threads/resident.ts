import type { Engine, EngineSize } from '../../engines/engine.js';
import { Counts, EngineOperator, type EngineLike } from '../run/engine-operator.js';
import type { Output, Step } from '../run/step.js';
import type { Channel } from './channel.js';

const NO_ROWS: readonly Output[] = [];

/**
 * One copy of an engine that may be at home, on the main thread, or away. While it is away it gets no rows, and answers
 * for the engine from the figures that come with each of the worker's replies.
 */
export class Resident implements EngineLike {
  /** Undefined while it is away. */
  private local: EngineLike | undefined;
  private readonly awayCounts = new Counts();
  private readonly awaySize = { keys: 0, stateBytes: 0 };
  private awayDeadline = Infinity;
  private signal: AbortSignal | undefined;
  /** What the next `save` gives while it is away. */
  fetched: unknown;

  constructor(private readonly create: () => EngineLike) {
    this.local = create();
  }

  get counts(): Counts {
    return this.local?.counts ?? this.awayCounts;
  }

  get commands(): Engine['commands'] {
    return this.local?.commands;
  }

  get late(): readonly Output[] {
    return (this.local as EngineOperator | undefined)?.late ?? NO_ROWS;
  }

  /** Infinity when it wants no tick. */
  get deadline(): number {
    return this.local ? deadlineOf(this.local) : this.awayDeadline;
  }

  size(): EngineSize {
    return this.local?.size() ?? { ...this.awaySize };
  }

  run(step: Step, left: Output, right: Output): Output | Promise<Output> {
    return this.local?.run(step, left, right);
  }

  open(signal: AbortSignal): void | Promise<void> {
    this.signal = signal;
    return this.local?.open?.(signal);
  }

  close(): void | Promise<void> {
    return this.local?.close?.();
  }

  save(): unknown {
    const { fetched } = this;
    this.fetched = undefined;
    return this.local ? this.local.save!() : fetched;
  }

  load(saved: unknown): void {
    this.local!.load!(saved);
  }

  /** A worker has loaded its state. */
  leave(): void {
    void this.close();
    this.local = undefined;
  }

  comeHome(saved: unknown): void {
    const local = this.create();
    local.load!(saved);
    void local.open?.(this.signal!);
    this.local = local;
  }

  readFigures(channel: Channel): void {
    const { awayCounts: counts, awaySize: size } = this;
    counts.rowsIn = channel.readNumber();
    counts.rowsOut = channel.readNumber();
    counts.lateRows = channel.readNumber();
    size.keys = channel.readNumber();
    size.stateBytes = channel.readNumber();
    this.awayDeadline = channel.readNumber();
  }
}

export function writeFigures(channel: Channel, engine: EngineLike): void {
  const { rowsIn, rowsOut, lateRows } = engine.counts;
  const { keys, stateBytes } = engine.size();
  for (const figure of [rowsIn, rowsOut, lateRows, keys, stateBytes, deadlineOf(engine)]) channel.writeNumber(figure);
}

function deadlineOf(operator: EngineLike): number {
  return operator instanceof EngineOperator ? operator.deadline : Infinity;
}
