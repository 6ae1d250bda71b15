/** Fetches what a stage's task asks for, beside its steps, with one request at a time to each broker. */
import { OrcaError } from '../../base/errors.js';
import { fetchFrom, missingOffset, POLL, reading, soundMessages } from '../../brokers/kafka/fetch.js';
import type { Place } from '../../brokers/kafka/protocol.js';
import type { FetchedPartition } from '../../brokers/kafka/records.js';
import { keyOf } from '../job/record.js';
import type { Fetched } from '../task/contract.js';
import { Arrivals, type WorkContext } from './work.js';

interface Answer {
  readonly leader: string;
  readonly ranges: readonly Fetched[];
}

export class Inputs {
  private readonly answers: Arrivals<Answer>;
  /** By broker, the partitions that it is being asked for. */
  private readonly asked = new Map<string, ReadonlySet<string>>();
  private turn = 0;

  constructor(private readonly context: WorkContext) {
    this.answers = new Arrivals(context.wake);
  }

  take(): Fetched[] {
    return this.answers.take().flatMap(({ leader, ranges }) => (this.asked.delete(leader), ranges));
  }

  /** While the task is busy, what it wants may change, so a broker is not left to wait long for messages. */
  async ask(wanted: readonly Place[], isBusy: boolean): Promise<void> {
    const { cluster } = this.context;
    const asked = [...this.asked.values()];
    const places = wanted.filter((place) => !asked.some((keys) => keys.has(keyOf(place))));
    if (places.length === 0) return;
    for (const [leader, { items }] of await cluster.retry(reading(places), () => cluster.byLeader(places))) {
      if (this.asked.has(leader)) continue;
      this.asked.set(leader, new Set(items.map(keyOf)));
      // A reply is filled in the order of asking, so each partition gets its turn in front.
      items.push(...items.splice(0, this.turn++ % items.length));
      this.answers.expect(
        this.fetch(items, isBusy ? POLL.behind : POLL.caughtUp).then((ranges) => ({ leader, ranges })),
      );
    }
  }

  private async fetch(places: readonly Place[], poll: number): Promise<Fetched[]> {
    const { cluster, job } = this.context;
    const startOf = ({ topic, partition }: Place): number => job.starts[topic]?.[partition] ?? 0;
    const early = places.filter((place) => place.offset < startOf(place));
    if (early.length > 0)
      return early.map((place) => ({ ...place, messages: [], next: startOf(place), isAtEnd: false }));
    const byKey = new Map(places.map((place) => [keyOf(place), place]));
    const partitions = await fetchFrom(cluster, places, poll);
    const lost = partitions.find(({ errorCode }) => errorCode !== 0);
    if (!lost) return partitions.map((fetched) => rangeOf(byKey.get(keyOf(fetched))!, fetched));
    const { code, message } = await missingOffset(cluster, byKey.get(keyOf(lost))!);
    throw new OrcaError(code, `${message}. To go on without them, drop the graph and start it again`);
  }
}

function rangeOf(place: Place, fetched: FetchedPartition): Fetched {
  const { messages, next } = soundMessages(fetched, place.offset);
  const values = messages.flatMap(({ offset, value }) => (value ? { offset, bytes: value } : []));
  return { ...place, messages: values, next, isAtEnd: next >= fetched.stableOffset };
}
