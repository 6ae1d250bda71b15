/** Drives a stage's task: gives it what it asks for, and turns what it makes into writes. */
import type { PartitionWrite } from '../../brokers/kafka/producer.js';
import type { Place } from '../../brokers/kafka/protocol.js';
import type { Sink } from '../../connector/sink.js';
import type { Batch } from '../../data/batch.js';
import { KafkaMessages } from '../../sinks/kafka/messages.js';
import type { KafkaSink } from '../../sinks/kafka/sink.js';
import { toWrite } from '../job/messages.js';
import { keyOf, type TaskDefinition } from '../job/record.js';
import type { TaskFigures } from '../job/reports.js';
import type { JournalEntry, Task } from '../task/contract.js';
import { createTask } from '../task/create.js';
import { Inputs } from './inputs.js';
import type { Output, Work, WorkContext } from './work.js';

/** Of the entries in one record of the journal, which must leave room for a manifest. */
const ENTRY_BYTES = 200_000;

export class StageWork implements Work {
  private readonly task: Task;
  private readonly inputs: Inputs;
  private readonly entries: JournalEntry[] = [];
  private entryBytes = 0;
  private readonly takenOffsets = new Map<string, number>();
  private readonly sinks = new Map<Sink, { messages: KafkaMessages; rows: number }>();

  /** It commits the offsets of the partitions that `isOwn` picks. */
  constructor(
    private readonly context: WorkContext,
    { stage, partition }: TaskDefinition,
    private readonly isOwn: (place: Place) => boolean,
  ) {
    const { plan, job, saved, warn } = context;
    this.task = createTask(plan, job.plan, stage, partition, { maxMessageBytes: job.maxMessageBytes, warn });
    if (saved.snapshot) this.task.load(saved.snapshot.state);
    this.task.repeat(saved.entries as JournalEntry[]);
    this.inputs = new Inputs(context);
  }

  get isRepeating(): boolean {
    return this.task.isRepeating;
  }

  get output(): Work['output'] {
    if (this.entryBytes >= ENTRY_BYTES) return 'urgent';
    return this.entries.length > 0 || this.movedOffsets().length > 0 ? 'some' : 'none';
  }

  async step(): Promise<boolean> {
    const { task, inputs } = this;
    const ranges = inputs.take();
    for (const range of ranges) task.offer(range);
    const hasArrived = ranges.some(({ offset, next }) => next > offset);
    // The next messages travel while these are handled.
    if (hasArrived) await inputs.ask(task.reads(), true);
    const entry = await task.advance(Date.now());
    if (entry) this.entryBytes += JSON.stringify(this.entries[this.entries.push(entry) - 1]).length;
    const isBusy = hasArrived || entry !== undefined;
    await inputs.ask(task.reads(), isBusy || task.isRepeating);
    return isBusy;
  }

  deadline(): number | undefined {
    return this.task.deadline();
  }

  async take(): Promise<Output> {
    const { messages, sinks } = this.task.take();
    const offsets = this.movedOffsets();
    for (const place of offsets) this.takenOffsets.set(keyOf(place), place.offset);
    this.entryBytes = 0;
    const writes = messages.map(toWrite);
    for (const { sink, batch } of sinks) writes.push(...(await this.sinkWrites(sink as KafkaSink, batch)));
    return { writes, entries: this.entries.splice(0), offsets };
  }

  save(): ReturnType<Work['save']> {
    return { state: this.task.save(), needs: this.task.offsets() };
  }

  canStop(): boolean {
    return true;
  }

  figures(): TaskFigures {
    const { rowsIn, rowsOut, rowsBehind, eventTime, hasEnded, engines } = this.task.statistics();
    const figures = engines.map((e) => [e.node, e.rowsIn, e.rowsOut, e.lateRows, e.keys, e.stateBytes] as const);
    return { rowsIn, rowsOut, rowsBehind, eventTime, hasEnded, engines: figures };
  }

  private movedOffsets(): Place[] {
    const hasMoved = (place: Place): boolean => place.offset !== (this.takenOffsets.get(keyOf(place)) ?? 0);
    return this.task.offsets().filter((place) => this.isOwn(place) && hasMoved(place));
  }

  private async sinkWrites(sink: KafkaSink, batch: Batch): Promise<PartitionWrite[]> {
    const { options } = sink;
    const writer = this.sinks.get(sink) ?? { messages: new KafkaMessages(batch.fields, options), rows: 0 };
    this.sinks.set(sink, { ...writer, rows: writer.rows + batch.length });
    return writer.messages.of(batch, writer.rows, await this.context.cluster.partitionCount(options.topic));
  }
}
