/**
 * A task of a stage. An advance is decided by the clock and by a release, which says how many steps each lane gives, so
 * those two are its journal entry: with the same messages and the same state, they repeat it exactly.
 */
import { OrcaError } from '../../base/errors.js';
import type { Fetched, JournalEntry, Position, Task, TaskOutput, TaskStatistics } from './contract.js';
import { checkFormat, STATE_FORMAT } from './formats.js';
import { Inputs, type Release, type SavedInputs } from './inputs.js';
import type { Flow } from './operator.js';
import { compareWords, NO_TIME, STAMPS_PER_MILLI, START, type Mark } from './order.js';
import { Pipeline, type SavedPipeline, type TaskSetup } from './pipeline.js';
import { alignSteps } from './merge.js';
import { sliceSteps } from './rows.js';

type Entry = { readonly now: number; readonly release?: Release };

interface Saved {
  readonly format: number;
  readonly fingerprint: string;
  readonly now: number;
  readonly inputs: SavedInputs;
  readonly pipeline: SavedPipeline | undefined;
}

export class StageTask implements Task {
  private readonly inputs: Inputs;
  /** Made by the first advance, whose time is the engines' start. */
  private pipeline: Pipeline | undefined;
  private now = 0;
  private sentMark: Mark = START;
  /** Newest first. */
  private repeats: Entry[] = [];

  constructor(private readonly setup: TaskSetup) {
    this.inputs = new Inputs(setup.cluster, setup.stage, setup.task, setup.settings);
  }

  get isRepeating(): boolean {
    return this.repeats.length > 0;
  }

  reads(): Position[] {
    return this.inputs.reads();
  }

  offer(fetched: Fetched): void {
    this.inputs.offer(fetched);
  }

  deadline(): number | undefined {
    const { pipeline, inputs } = this;
    if (this.isRepeating) return this.canRepeat() ? this.now : undefined;
    if (!pipeline || inputs.ready()) return this.now;
    const earliest = Math.min(pipeline.deadline(), ...pipeline.timers.map(({ due }) => due ?? this.now));
    return earliest < Infinity ? earliest : undefined;
  }

  async advance(time: number): Promise<JournalEntry | undefined> {
    if (this.isRepeating) return this.repeatNext();
    const now = Math.max(this.now, Math.floor(time));
    const entry: Entry = { now, release: this.inputs.ready() };
    const hasWork = entry.release !== undefined || (this.pipeline?.deadline() ?? now) <= now;
    if (hasWork) await this.perform(entry, false);
    for (const timer of this.pipeline!.timers) timer.poll(now);
    return hasWork ? entry : undefined;
  }

  take(): TaskOutput {
    const { pipeline } = this;
    const { horizon } = this.inputs;
    const isNews = compareWords(horizon, this.sentMark) > 0;
    this.sentMark = horizon;
    const messages = pipeline?.outboxes.flatMap((outbox) => outbox.take(horizon, isNews)) ?? [];
    return { messages, sinks: pipeline?.sinks.splice(0) ?? [] };
  }

  offsets(): Position[] {
    return this.inputs.offsets();
  }

  save(): Saved {
    const { now, inputs, pipeline } = this;
    const { fingerprint } = this.setup.cluster;
    return { format: STATE_FORMAT, fingerprint, now, inputs: inputs.save(), pipeline: pipeline?.save() };
  }

  load(given: unknown): void {
    const saved = given as Saved;
    checkFormat("a task's state", saved.format, STATE_FORMAT);
    if (saved.fingerprint !== this.setup.cluster.fingerprint) {
      throw new OrcaError('INCOMPATIBLE_STATE', "a task's state was saved for another definition of the graph");
    }
    this.now = saved.now;
    this.inputs.load(saved.inputs);
    this.sentMark = this.inputs.horizon;
    if (saved.pipeline) (this.pipeline = new Pipeline(this.setup, saved.pipeline.startTime)).load(saved.pipeline);
  }

  repeat(entries: readonly JournalEntry[]): void {
    this.repeats = [...entries.toReversed(), ...this.repeats];
    this.canRepeat();
  }

  statistics(): TaskStatistics {
    const { inputs, pipeline } = this;
    const [millis] = inputs.horizon;
    return {
      ...inputs.statistics(),
      rowsOut: pipeline?.outboxes.reduce((total, { rowsOut }) => total + rowsOut, 0) ?? 0,
      eventTime: millis > NO_TIME ? millis : undefined,
      engines: pipeline?.statistics() ?? [],
    };
  }

  private canRepeat(): boolean {
    return this.inputs.expect(this.repeats.at(-1)?.release?.steps ?? []);
  }

  private async repeatNext(): Promise<undefined> {
    if (!this.canRepeat()) return;
    await this.perform(this.repeats.pop()!, true);
    this.sentMark = this.inputs.horizon;
    this.canRepeat();
  }

  /** Timers come first, each at its own time, as they would have had the task been running all along. */
  private async perform({ now, release }: Entry, isRepeat: boolean): Promise<void> {
    const pipeline = (this.pipeline ??= new Pipeline(this.setup, now));
    const { horizon } = this.inputs;
    const run = (flows: readonly Flow[], time: number): Promise<void> =>
      pipeline.run(flows, {
        step: { number: 0, now: (this.now = Math.max(this.now, time)), action: { kind: 'tick' }, isRepeat },
        timerKey: [...horizon, this.now * STAMPS_PER_MILLI, 0],
      });
    const nothing = this.setup.stage.inputs.map(() => ({}));
    while (pipeline.deadline() <= now) await run(nothing, pipeline.deadline());
    this.now = now;
    if (!release) return;
    const flows = this.inputs.release(release);
    for (const part of this.setup.stage.holdsVariables ? stepByStep(flows) : [flows]) await run(part, now);
  }
}

/** Functions that share variables see each other's changes, so each step must pass all of them before the next. */
function* stepByStep(flows: readonly Flow[]): Generator<Flow[]> {
  const { steps, ranks } = alignSteps(flows.map(({ rows }) => rows));
  const next = flows.map(() => 0);
  let ends = flows.map(({ end }) => end);
  for (let rank = 0; rank < (steps.at(0)?.length ?? 0); rank++) {
    const key = steps.map((words) => words[rank]);
    const passed = ends.map((end) => (end && compareWords(end, key) < 0 ? end : undefined));
    if (passed.some(Boolean)) yield passed.map((end) => ({ end }));
    ends = ends.map((end, input) => (passed[input] ? undefined : end));
    yield flows.map(({ rows }, input) =>
      ranks[input][next[input]] === rank ? { rows: sliceSteps(rows!, next[input], ++next[input]) } : {},
    );
  }
  if (ends.some(Boolean)) yield ends.map((end) => ({ end }));
}
