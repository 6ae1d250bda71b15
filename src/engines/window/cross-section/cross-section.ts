import type { z } from 'zod';
import type { Tick } from '../../common/ticks.js';
import type { EngineContext, EngineKind } from '../../engine.js';
import { Grid } from '../shared/grid.js';
import { CrossSectionEngine } from './cross-section-engine.js';
import { crossSectionOptions, planCrossSection, type CrossSectionPlan } from './cross-section-plan.js';
import { KeyCount } from './key-count.js';

class PerRow extends CrossSectionEngine {
  protected onRow(row: number, time: Tick): boolean {
    this.store(row);
    this.table.calculate(time);
    return true;
  }
}

/** The patterns that calculate only when a row was stored since the last time. */
abstract class WhenChanged extends CrossSectionEngine {
  /** `time` is that of the next output. */
  protected readonly next = this.keepValues({ isChanged: false, time: this.plan.time.axis.never }, 'isChanged', 'time');

  protected onRow(row: number, time: Tick): boolean {
    this.store(row);
    this.next.isChanged = true;
    this.next.time = time;
    return true;
  }

  protected calculate(time = this.next.time): void {
    if (this.next.isChanged) this.table.calculate(time);
    this.next.isChanged = false;
  }
}

class PerBatch extends WhenChanged {
  protected override onAppendEnd(): void {
    this.calculate();
  }
}

/** Intervals count from the engine's start. An idle engine sets no timer. */
class Interval extends WhenChanged {
  private readonly startTime: number;

  constructor(plan: CrossSectionPlan, context: EngineContext) {
    super(plan, context);
    this.startTime = context.startTime;
  }

  protected override onAppendEnd(now: number): void {
    const { interval } = this.plan;
    if (this.next.isChanged) this.timer.deadline ??= now + interval - ((now - this.startTime) % interval);
  }

  protected override onTimer(now: number): void {
    this.calculate(this.plan.options.useSystemTime ? now : this.next.time);
  }

  protected override onInputEnd(now: number): void {
    this.onTimer(now);
  }
}

class DataInterval extends WhenChanged {
  private readonly grid = this.keep(
    new Grid(this.plan.time.axis, { step: this.plan.interval, roundTime: this.plan.options.roundTime }),
  );

  protected override onRow(row: number, time: Tick): boolean {
    const end = this.next.time;
    if (time < end) return super.onRow(row, end);
    this.calculate();
    return super.onRow(row, this.grid.endOf(time));
  }

  protected override onInputEnd(): void {
    this.calculate();
  }
}

const PATTERNS = {
  perRow: PerRow,
  perBatch: PerBatch,
  interval: Interval,
  dataInterval: DataInterval,
  keyCount: KeyCount,
};

export const crossSectionalEngine: EngineKind<z.output<typeof crossSectionOptions>> = {
  name: 'crossSectionalEngine',
  options: crossSectionOptions,
  plan(options, [input], functions) {
    const plan = planCrossSection(options, input.fields, functions);
    return { fields: plan.fields, create: (context) => new PATTERNS[options.triggeringPattern](plan, context) };
  },
};
