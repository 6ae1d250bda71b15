import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { appendEvent, defineEvent } from 'orcastream/cep';
import { ManualClock } from 'orcastream/testing';
import { Deadlines } from '../../src/cep/listeners/deadlines.js';
import { nextOn } from '../../src/cep/time.js';
import { A, a, at, B, b, CountingClock, recorder, start } from './support.js';

/** An engine whose handlers note their label, the time and their arguments. */
function timed(add, options) {
  const seen = [];
  const listen = (m) => (label, options, then) =>
    m.addEventListener(
      (...args) => (seen.push(`${label}@${+m.engineTime}${args.length ? `:${args[0].n}` : ''}`), then?.()),
      options,
    );
  return { seen, ...start((m) => add(listen(m), m), options) };
}

describe('by system time', () => {
  it('wait fires that long after being added and at that period, with no argument, at its deadline', async () => {
    const { seen, advance } = timed((on) => (on('w', { wait: '2s' }), on('t', { wait: 1500, times: 2 })), {
      clock: new ManualClock(100),
    });
    await advance(1499);
    expect(seen).toEqual([]);
    await advance(5000);
    expect(seen).toEqual(['t@1600', 'w@2100', 't@3100', 'w@4100', 'w@6100']);
  });

  it('a clock that has jumped fires each period that has passed, by deadline and then by age, before the event', async () => {
    let now = 0;
    const clock = { now: () => now, schedule: () => () => {} };
    const { seen, feed } = timed(
      (on) => (on('a', { eventType: A }), on('old', { wait: 20 }), on('new', { wait: 10 })),
      { clock },
    );
    now = 40;
    await feed(a(1));
    expect(seen).toEqual(['new@10', 'old@20', 'new@20', 'new@30', 'old@40', 'new@40', 'a@40:1']);
  });

  it('within lets matches fire until its deadline, at which an event is too late, and goes silently', async () => {
    const { seen, feed, advance, sub, clock } = timed((on) => on('a', { eventType: A, within: '1s' }), {
      clock: new CountingClock(),
    });
    await feed(a(1));
    await advance(999);
    await feed(a(2));
    await advance(1);
    await feed(a(3));
    expect(seen).toEqual(['a@0:1', 'a@999:2']);
    expect([sub().listeners, sub().timers, clock.scheduled.size]).toEqual([0, 0, 0]);
  });

  it('exceedTime fires once at its deadline with no argument, unless a match has removed it', async () => {
    const { seen, feed, advance, sub } = timed((on) => {
      for (const n of [1, 2, 3]) on(`no${n}`, { eventType: A, condition: `n == ${n}`, exceedTime: 100 });
    });
    await advance(99);
    await feed(a(1));
    await advance(1);
    await feed(a(2));
    await advance(1000);
    expect([seen, sub().listeners]).toEqual([['no2@100', 'no3@100'], 0]);
  });

  it('an event that waits in the queue keeps the time of its append', async () => {
    let now = 0;
    const { seen, engine } = timed((on) => on('a', { eventType: A, within: 10 }), {
      clock: { now: () => now, schedule: () => () => {} },
    });
    void appendEvent(engine, a(1));
    now = 50;
    await engine.idle();
    expect(seen).toEqual(['a@0:1']);
  });

  it('timers of each sub-engine count from its first event', async () => {
    const { seen, feed, advance } = timed((on, m) => on(m.subEngineName, { wait: 10, times: 1 }), {
      dispatchKey: 'key',
    });
    await feed(a(0, { key: 'x' }));
    await advance(4);
    await feed(a(0, { key: 'y' }));
    await advance(20);
    expect(seen).toEqual(['x@10', 'y@14']);
  });

  it('a listener that is added from outside counts from the clock', async () => {
    let add;
    const { seen, advance } = timed((on) => (add = on));
    await advance(500);
    add('w', { wait: 10, times: 1 });
    await advance(10);
    expect(seen).toEqual(['w@510']);
  });
});

describe('at', () => {
  it.each([
    [[0, 30, 8], '2024-03-01T08:30:00', ['2024-03-02T08:30:00', '2024-03-03T08:30:00']],
    [[15], '2024-03-01T23:59:14.999', ['2024-03-01T23:59:15', '2024-03-02T00:00:15']],
    [[0, null, 9], '2024-03-01T09:58:30', ['2024-03-01T09:59:00', '2024-03-02T09:00:00']],
    [[0, 0, 0, 0], '2024-03-01T12:00:00', ['2024-03-03T00:00:00', '2024-03-10T00:00:00']],
    [[0, 0, 0, 0], '1969-12-20T12:00:00', ['1969-12-21T00:00:00', '1969-12-28T00:00:00']],
    [[0, 0, 0, 5, 13], '2024-01-01T00:00:00', ['2024-09-13T00:00:00', '2024-12-13T00:00:00']],
    [[1, 2, 3, null, 29, 2], '2095-01-01T00:00:00', ['2096-02-29T03:02:01', '2104-02-29T03:02:01']],
  ])('%j fires at each later second that matches all its parts, from %s', async (schedule, from, expected) => {
    const { seen, advance } = timed((on) => on('', { at: schedule, times: 2 }), { clock: new ManualClock(from) });
    await advance(10 * 366 * 86_400_000);
    expect(seen).toEqual(expected.map((time) => `@${Date.parse(`${time}Z`)}`));
  });
});

describe('by event time', () => {
  const byEvents = { useSystemTime: false };

  it('timers count from the first event, and the time stands still between events', async () => {
    const { seen, feed, advance, sub } = timed((on, m) => {
      expect(m.engineTime).toBeUndefined();
      on('w', { wait: 10 });
    }, byEvents);
    expect(sub().timers).toBe(1);
    await feed(a(1, at(1000)));
    await advance(60_000);
    expect(seen).toEqual([]);
    await feed(a(2, at(1030)));
    expect(seen).toEqual(['w@1010', 'w@1020', 'w@1030']);
  });

  it('the time never goes back, and a late event is still offered', async () => {
    const { seen, feed } = timed((on) => on('a', { eventType: A }), byEvents);
    await feed(a(1, at(50)), a(2, at(20)), a(3, at(60)));
    expect(seen).toEqual(['a@50:1', 'a@50:2', 'a@60:3']);
  });

  it("a timer that a timer adds counts from that one's deadline, and what it routes follows the event", async () => {
    const { seen, feed } = timed((on, m) => {
      on('first', { wait: 10, times: 1 }, () => (on('second', { wait: 5, times: 1 }), m.routeEvent(b(9))));
      on('e', { eventType: 'any' });
    }, byEvents);
    await feed(a(1, at(0)), a(2, at(100)), a(3, at(100)));
    expect(seen).toEqual(['e@0:1', 'first@10', 'second@15', 'e@100:2', 'e@100:9', 'e@100:3']);
  });

  it('is exact to the nanosecond, with a time field for each type', async () => {
    const Fine = defineEvent('Fine', { n: 'INT', sent: 'NANOTIMESTAMP' });
    const { seen, feed } = timed((on) => on('f', { eventType: Fine, within: '1ms' }), {
      ...byEvents,
      eventSchema: [B, Fine],
      eventTimeField: ['eventTime', 'sent'],
    });
    const start = 1_700_000_000_000_900_000n;
    await feed(...[0n, 999_999n, 1_000_000n].map((after, n) => new Fine({ n, sent: start + after })));
    expect(seen.map((note) => note.at(-1))).toEqual(['0', '1']);
  });

  it('an event with a wild time fires a bounded number of periods, and is reported', async () => {
    let firings = 0;
    const { feed, errors } = start((m) => m.addEventListener(() => void firings++, { wait: 1 }), byEvents);
    await feed(a(1, at(0)), a(2, at(4e12)), a(3, at(4e12 + 2)));
    expect([firings, errors.map(({ cause }) => cause.code)]).toEqual([1_000_003, ['LIMIT_EXCEEDED']]);
  });

  it('a schedule has a next second even after the last time that a field can hold', () => {
    const last = (2n ** 63n - 1n) * 1_000_000n;
    expect(nextOn([7], last) - last).toBe(11_193_000_000n);
  });

  it('an event that a timer stops its sub-engine before is dropped', async () => {
    const { seen, note } = recorder();
    const { feed } = start((m) => {
      m.addEventListener(() => m.stopSubEngine(), { wait: 10 });
      m.addEventListener(note('a'), { eventType: A });
    }, byEvents);
    await feed(a(1, at(0)), a(2, at(100)));
    expect(seen).toEqual(['a1']);
  });
});

it('the heap of deadlines gives them in order, whatever is moved or removed', () => {
  const steps = fc.array(fc.tuple(fc.nat(30), fc.option(fc.bigInt(0n, 20n))), { size: 'medium' });
  const isOrdered = (changes) => {
    const heap = new Deadlines();
    const items = Array.from({ length: 31 }, (_, order) => ({ order, deadline: 0n, heapIndex: -1 }));
    for (const [i, deadline] of changes)
      void (deadline === null ? heap.remove(items[i]) : heap.add(items[i], deadline));
    const left = [...new Map(changes)].filter(([, deadline]) => deadline !== null);
    for (const [i] of left.sort((x, y) => Number(x[1] - y[1]) || x[0] - y[0])) {
      expect(heap.first).toBe(items[i]);
      heap.remove(items[i]);
    }
    expect(heap.size).toBe(0);
  };
  fc.assert(fc.property(steps, isOrdered), { numRuns: 50 });
});
