/** The main thread's side of the copies that one section has on one worker. One request is under way at a time. */
import type { OrcaError } from '../../base/errors.js';
import type { Output, Step } from '../run/step.js';
import { BatchWire } from './batch-wire.js';
import type { Blueprint } from './blueprint.js';
import { Channel } from './channel.js';
import type { Thread } from './pool.js';
import { CALL, FAILED, STEP, type Call } from './protocol.js';
import type { Resident } from './resident.js';
import type { Section } from './sections.js';
import { unpack } from './thrown.js';

/** For so long the main thread waits for a step without its event loop, and then with it. */
const LONGEST_BLOCK_MS = 5;

/** What a remote needs of its section. */
export interface Home {
  readonly section: Section;
  /** By copy, then by engine. */
  readonly residents: readonly (readonly Resident[])[];
  /** By copy, then by exit: what the copies that are away gave in this step. It lies in the channels' memory. */
  readonly outputs: Output[][];
  /** By the id of each counted node, in order: the rows that its copies have emitted on workers. */
  readonly rowsAway: Map<number, number>;
  died(error: OrcaError): void;
}

export class Remote {
  /** How long the worker took over the latest request. */
  workMillis = 0;
  private readonly channel: Channel;
  private readonly wire: BatchWire;
  private readonly id: number;
  /** The copies in the request whose reply has not been read. */
  private asked: readonly number[] | undefined = [];
  /** True when the latest request waited for a promise, so that the next is not worth blocking for. */
  private hasAwaited = false;
  private failure: Error | undefined;

  constructor(
    private readonly thread: Thread,
    readonly copies: readonly number[],
    private readonly home: Home,
    blueprint: Blueprint,
  ) {
    const [ours, theirs] = Channel.pair();
    this.channel = new Channel(ours);
    this.wire = new BatchWire(this.channel, false);
    this.id = thread.join(theirs, blueprint, (error) => {
      this.close(error);
      home.died(error);
    });
  }

  /** Resolves when the worker has planned the section. Waiting for that does not keep the process alive. */
  async ready(): Promise<void> {
    await this.channel.arrived.passed(this.channel.received);
    this.readReply(() => {});
    this.hasAwaited = false;
  }

  /** Keeps the process alive meanwhile. */
  holding<T>(wait: Promise<T>): Promise<T> {
    return this.thread.holding(wait);
  }

  /** Starts a step on those copies. `partsOf` gives a copy's batch for each entry. */
  begin({ number, now, action }: Step, copies: readonly number[], partsOf: (copy: number) => Output[]): void {
    const { channel } = this;
    this.wire.beginWriting();
    for (const word of [STEP, number, now, Number(action.kind === 'end')]) channel.writeNumber(word);
    if (action.kind === 'end') channel.writeValue(action.tables);
    this.send(copies, partsOf);
  }

  /** Takes the outputs of the step that was begun, if one was. Gives a promise if they are long in coming. */
  finish(): Promise<void> | undefined {
    const { channel, asked } = this;
    if (!asked) return undefined;
    if (channel.arrived.block(channel.received, this.hasAwaited ? 0 : LONGEST_BLOCK_MS)) return void this.readOutputs();
    // After a halt the step is begun anew, and both attempts may be waiting here.
    return this.arrival().then(() => void (this.asked === asked && this.readOutputs()));
  }

  /** Gives a result for each of those copies. */
  async call(call: Call, copies = this.copies, partsOf: (copy: number) => Output[] = () => []): Promise<unknown[]> {
    const { channel, hasAwaited } = this;
    this.wire.beginWriting();
    channel.writeNumber(CALL);
    channel.writeValue(call);
    this.send(copies, partsOf);
    await this.arrival();
    const results: unknown[] = [];
    this.readReply(() => results.push(channel.readValue()));
    this.hasAwaited = hasAwaited;
    return results;
  }

  /** Drops the copies. Whoever waits for the worker gets the error. */
  close(error: Error): void {
    if (this.failure) return;
    this.failure = error;
    this.thread.leave(this.id);
    this.channel.arrived.raise();
    this.channel.close();
  }

  private send(copies: readonly number[], partsOf: (copy: number) => Output[]): void {
    const { channel } = this;
    if (this.failure) throw this.failure;
    channel.writeNumber(copies.length);
    for (const copy of copies) {
      channel.writeNumber(copy);
      for (const batch of partsOf(copy)) this.wire.write(batch);
    }
    channel.send();
    this.thread.bell.raise();
    this.asked = [...copies];
  }

  private arrival(): Promise<void> {
    return this.holding(this.channel.arrived.passed(this.channel.received));
  }

  private readOutputs(): void {
    const { section, outputs } = this.home;
    this.readReply((copy) => (outputs[copy] = section.exits.map(({ fields }) => this.wire.read(fields))));
  }

  private readReply(readResult: (copy: number) => void): void {
    const { channel, asked } = this;
    if (this.failure) throw this.failure;
    this.asked = undefined;
    channel.receive();
    if (channel.readNumber() === FAILED) throw unpack(channel.readValue());
    this.workMillis = channel.readNumber();
    this.hasAwaited = channel.readNumber() === 1;
    this.wire.beginReading();
    const { residents, rowsAway } = this.home;
    for (const copy of asked!) {
      for (const resident of residents[copy]) resident.readFigures(channel);
      for (const [id, rows] of rowsAway) rowsAway.set(id, rows + channel.readNumber());
      readResult(copy);
    }
  }
}
