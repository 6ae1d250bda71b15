import { within } from '../../base/errors.js';
import type { Topic } from '../plan/cluster-plan.js';
import { Carried } from './carried.js';
import type { Outgoing } from './contract.js';
import { encodeMessages, type Message } from './message.js';
import { Router } from './router.js';

/** One sender's end of a topic. A mark goes to every partition that the sender may write, with rows or without. */
export class Outlet {
  private readonly carried: Carried;
  private readonly router: Router;

  /** `sender` is a task's number where the topic is routed by task. */
  constructor(
    private readonly topic: Topic,
    private readonly sender: number,
    private readonly maxBytes: number | undefined,
  ) {
    this.carried = new Carried(topic);
    this.router = new Router({ partitions: topic.partitions, routing: this.carried.routing });
  }

  messages({ rows: given, mark, end }: Omit<Message, 'sender'>): Outgoing[] {
    const { topic, sender } = this;
    const rows = given && this.carried.narrow(given);
    if (topic.routing.by === 'task') return this.encode(sender, { sender: 0, rows, mark, end });
    const parts = rows ? this.router.split(rows) : new Array<undefined>(topic.partitions).fill(undefined);
    return parts.flatMap((part, partition) => this.encode(partition, { sender, rows: part, mark, end }));
  }

  private encode(partition: number, message: Message): Outgoing[] {
    const topic = this.topic.name;
    const pieces = within(`topic ${topic}`, () => encodeMessages(message, this.maxBytes));
    return pieces.map((bytes) => ({ topic, partition, bytes }));
  }
}
