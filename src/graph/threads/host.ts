/** The worker's side of one section: it answers each request on the section's channel. */
import { allOrFirstError, promised } from '../../base/promises.js';
import { UserCalls } from '../../catalog/user-calls.js';
import { nodesOf, type PlanNode } from '../plan.js';
import type { Action, Output, Step } from '../run/step.js';
import { BatchWire, detached } from './batch-wire.js';
import { modulesOf, planOf, type Blueprint } from './blueprint.js';
import type { Channel } from './channel.js';
import { HostedCopy } from './hosted-copy.js';
import { DONE, FAILED, hasState, STEP, type Call } from './protocol.js';
import { writeFigures } from './resident.js';
import { pack } from './thrown.js';
import { enableTypeScript } from './typescript.js';

/** An operator treats all other steps alike. */
const TICK: Action = { kind: 'tick' };

export class Host {
  /** True while a request waits for a promise, which needs the thread's event loop. */
  isAwaiting = false;
  private nodes: readonly PlanNode[] = [];
  private entries: readonly PlanNode[] = [];
  private readonly copies = new Map<number, HostedCopy>();
  private readonly calls = new UserCalls();
  private readonly wire: BatchWire;
  private step: Step | undefined;
  private startTime = 0;

  constructor(
    readonly channel: Channel,
    blueprint: Blueprint,
  ) {
    this.wire = new BatchWire(channel, true);
    const planned = promised(async () => {
      await enableTypeScript(modulesOf(blueprint));
      this.nodes = await planOf(blueprint);
      this.entries = nodesOf(this.nodes, 'read');
    });
    this.replyAfter(planned, () => this.reply([], () => {}));
  }

  /** Answers the request that has come, if one has. */
  poll(): void {
    const { channel } = this;
    if (!channel.receive()) return;
    this.startTime = performance.now();
    try {
      this.wire.beginReading();
      if (channel.readNumber() === STEP) this.takeStep();
      else this.call(channel.readValue());
    } catch (error) {
      this.refuse(error);
    }
  }

  private takeStep(): void {
    const step = this.readStep();
    const parts = this.readParts(this.entries);
    const results = [...parts].map(([copy, inputs]) => {
      try {
        return this.copies.get(copy)!.run(step, inputs);
      } catch (error) {
        // The copies before it may still be running, and are waited for.
        return promised((): Output[] => {
          throw error;
        });
      }
    });
    const reply = (): void =>
      this.reply([...parts.keys()], (i) => {
        for (const batch of results[i] as Output[]) this.wire.write(batch);
      });
    if (!results.some((result) => result instanceof Promise)) return reply();
    this.replyAfter(allOrFirstError(results.map(async (result, i) => (results[i] = await result))), reply);
  }

  /** A step that is tried again is the same object, by which the nodes that had finished it know it. */
  private readStep(): Step {
    const { channel } = this;
    const [number, now] = [channel.readNumber(), channel.readNumber()];
    const action: Action = channel.readNumber() ? { kind: 'end', tables: channel.readValue(), sources: [] } : TICK;
    if (this.step?.number !== number) this.step = { number, now, action, isRepeat: false };
    return this.step;
  }

  /** By copy, a batch for each of these nodes. */
  private readParts(nodes: readonly PlanNode[]): Map<number, Output[]> {
    const parts = new Map<number, Output[]>();
    for (let count = this.channel.readNumber(); count > 0; count--) {
      const copy = this.channel.readNumber();
      const batches = nodes.map(({ fields }) => this.wire.read(fields));
      parts.set(
        copy,
        batches.map((batch) => batch && detached(batch)),
      );
    }
    return parts;
  }

  private call(call: Call): void {
    const isWarmup = call.kind === 'command' && call.name === 'warmup';
    const parts = this.readParts(isWarmup ? [this.nodes[this.nodes.filter(hasState)[call.engine].inputs[0]]] : []);
    const results = [...parts].map(([copy, batches], i) => {
      if (call.kind === 'load')
        return void this.copies.set(copy, new HostedCopy(this.nodes, this.calls, call.states[i]));
      const { engines } = this.copies.get(copy)!;
      if (call.kind === 'save') return engines.map((engine) => engine.save!());
      return engines[call.engine].commands![call.name](...([...batches, ...call.args] as never[]));
    });
    this.reply([...parts.keys()], (i) => this.channel.writeValue(results[i]));
  }

  private reply(copies: readonly number[], writeResult: (position: number) => void): void {
    const { channel } = this;
    channel.writeNumber(DONE);
    channel.writeNumber(performance.now() - this.startTime);
    channel.writeNumber(Number(this.isAwaiting));
    this.wire.beginWriting();
    copies.forEach((copy, position) => {
      const { engines, counts } = this.copies.get(copy)!;
      for (const engine of engines) writeFigures(channel, engine);
      for (const each of counts) {
        channel.writeNumber(each.rowsOut);
        each.rowsOut = 0;
      }
      writeResult(position);
    });
    channel.send();
  }

  private replyAfter(work: Promise<unknown>, reply: () => void): void {
    this.isAwaiting = true;
    void work
      .then(reply)
      .catch((error: unknown) => this.refuse(error))
      .finally(() => (this.isAwaiting = false));
  }

  private refuse(error: unknown): void {
    const { channel } = this;
    channel.discard();
    channel.writeNumber(FAILED);
    channel.writeValue(pack(error));
    channel.send();
  }
}
