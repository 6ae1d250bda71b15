import { within } from '../../base/errors.js';
import type { Topic } from '../plan/cluster-plan.js';
import type { Outgoing } from './contract.js';
import { encodeMessages, type Message } from './message.js';
import { Router } from './router.js';

/** One sender's end of a topic. A mark goes to every partition that the sender may write, with rows or without. */
export class Outlet {
  private readonly router: Router;

  /** `sender` is a task's number where the topic is routed by task. */
  constructor(
    private readonly topic: Topic,
    private readonly sender: number,
    private readonly maxBytes: number | undefined,
  ) {
    this.router = new Router(topic);
  }

  messages(message: Omit<Message, 'sender'>): Outgoing[] {
    const { topic, sender } = this;
    if (topic.routing.by === 'task') return this.encode(sender, { ...message, sender: 0 });
    const parts = message.rows
      ? this.router.split(message.rows)
      : new Array<undefined>(topic.partitions).fill(undefined);
    return parts.flatMap((rows, partition) => this.encode(partition, { ...message, sender, rows }));
  }

  private encode(partition: number, message: Message): Outgoing[] {
    const topic = this.topic.name;
    const pieces = within(`topic ${topic}`, () => encodeMessages(message, this.maxBytes));
    return pieces.map((bytes) => ({ topic, partition, bytes }));
  }
}
