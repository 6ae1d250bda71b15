/**
 * Callers ask an engine to reserve stock, and each waits for its own answer. It needs no runtime. Run it with
 * `npx tsx examples/request-response.ts`.
 */
import { appendEvent, appendEventWithResponse, CEPMonitor, createCEPEngine, defineEvent } from 'orcastream/cep';
import { dropStreamEngine, OrcaError, streamEventSerializer } from 'orcastream/cep';
import { z } from 'zod';

class Delivery extends defineEvent('Delivery', z.object({ item: z.string(), count: z.int32() })) {}
class Reserve extends defineEvent('Reserve', z.object({ id: z.int32(), item: z.string(), count: z.int32() })) {}
class Answer extends defineEvent('Answer', z.object({ id: z.int32(), isReserved: z.boolean(), left: z.int32() })) {}

/** Each item has a sub-engine, and so a shelf, of its own. A shelf answers from its first delivery on. */
class Shelf extends CEPMonitor {
  left = 0;

  onload(): void {
    this.addEventListener(({ count }) => (this.left += count), { eventType: Delivery });
    this.addEventListener(() => this.addEventListener(this.onReserve, { eventType: Reserve }), {
      eventType: Delivery,
      times: 1,
    });
  }

  onReserve = ({ id, count }: Reserve): void => {
    const isReserved = count <= this.left;
    if (isReserved) this.left -= count;
    this.emitEvent(new Answer({ id, isReserved, left: this.left }));
  };
}

const stock = createCEPEngine({
  name: 'stock',
  monitors: Shelf,
  eventSchema: [Delivery, Reserve],
  dispatchKey: 'item',
  // The callers get their answers, so nothing else needs them here.
  outputTable: streamEventSerializer('answers', [Answer], () => {}),
});

async function reserve(request: Reserve): Promise<string> {
  try {
    const options = { condition: 'Answer.id == id', params: { id: request.id }, timeout: 200 };
    const { isReserved, left } = await appendEventWithResponse(stock, request, Answer, options);
    return `${isReserved ? 'reserved' : 'refused'}, ${left} left`;
  } catch (error) {
    if (error instanceof OrcaError && error.code === 'TIMED_OUT') return 'no answer';
    throw error;
  }
}

await appendEvent(stock, new Delivery({ item: 'bolt', count: 10 }));
const requests = [
  new Reserve({ id: 1, item: 'bolt', count: 7 }),
  new Reserve({ id: 2, item: 'nut', count: 1 }),
  new Reserve({ id: 3, item: 'bolt', count: 7 }),
];
const answers = await Promise.all(requests.map(reserve));
console.table(requests.map(({ item, count }, i) => ({ item, count, answer: answers[i] })));
await dropStreamEngine(stock);
