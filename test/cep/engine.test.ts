import { setImmediate } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { appendEvent, CEPMonitor, createCEPEngine, createEventTable, defineEvent } from 'orcastream/cep';
import { dropStreamEngine, getCEPEngineStat, getStreamEngine, streamEventSerializer } from 'orcastream/cep';
import { gate, hasSettled, open, orcaError } from '../support/runtime.js';
import { A, a, at, b, Bare, CountingClock, Out, out, recorder, scripted, start } from './support.js';

const names = (stat) => stat().subEngines.map(({ subEngineName }) => subEngineName);

describe('createCEPEngine', () => {
  it('takes a name once, until the engine is dropped', async () => {
    const { engine } = start(() => {}, { name: 'only' });
    expect(() => start(() => {}, { name: 'only' })).toThrow(orcaError('ALREADY_EXISTS'));
    expect(getStreamEngine('only')).toBe(engine);
    await dropStreamEngine('only');
    expect(() => getStreamEngine('only')).toThrow(orcaError('NOT_FOUND'));
    await expect(appendEvent(engine, a(1))).rejects.toEqual(orcaError('CLOSED', 'dropped'));
    await start(() => {}, { name: 'only' }).feed(a(1));
  });

  const Timeless = defineEvent('Timeless', { eventTime: 'TIME', key: 'INT[]' });
  const shared = new (scripted(() => {}))();

  it.each([
    [{ name: '1st' }, 'use a letter, then'],
    [{ monitors: [] }, 'option monitors'],
    [{ monitors: undefined }, 'option monitors is required'],
    [{ monitors: () => ({}) }, 'monitors[0] must make a CEPMonitor'],
    [{ monitors: class extends CEPMonitor {} }, 'has no onload'],
    [{ monitors: [() => shared, () => shared] }, 'a new monitor at each call'],
    [{ eventSchema: undefined }, 'option eventSchema is required'],
    [{ dispatchKey: 'kee' }, 'Did you mean "key"'],
    [{ dispatchKey: 'key', eventSchema: [Timeless] }, 'a number, a time or text'],
    [{ dispatchBucket: 2 }, 'needs dispatchKey'],
    [{ useSystemTime: false, eventSchema: [A, Bare] }, 'Bare() has no time named "eventTime"'],
    [{ useSystemTime: false, eventSchema: [A, Timeless] }, 'a time of day cannot be compared'],
    [{ timeColumn: 'at' }, 'needs useSystemTime: false'],
    [{ eventQueueDepth: 0 }, 'option eventQueueDepth'],
    [{ outputTable: {} }, 'what streamEventSerializer returns'],
    [{ input: {} }, 'a stream of a graph'],
    [{ dispachKey: 'key' }, 'Did you mean "dispatchKey"'],
  ])('refuses wrong options (%#)', (options, message) => {
    const defaults = { name: 'refused', monitors: scripted(() => {}), eventSchema: [A], deserializeParallelism: 4 };
    expect(() => createCEPEngine({ ...defaults, ...options })).toThrow(message);
    expect(() => getStreamEngine('refused')).toThrow(orcaError('NOT_FOUND'));
  });

  it('starts one sub-engine with its own name, builds the monitors in order, and then loads them', () => {
    const seen = [];
    const factory = (label) => () => (seen.push(`make ${label}`), new (scripted(() => seen.push(`load ${label}`)))());
    const { engine, stat } = start([factory(1), factory(2)]);
    expect(seen).toEqual(['make 1', 'make 2', 'load 1', 'load 2']);
    expect(names(stat)).toEqual([engine.name]);
  });

  it('throws what the first onload throws', () => {
    expect(() => start((m) => m.addEventListener(() => {}, { eventType: A, condition: 'm > 1' }))).toThrow(
      orcaError('USER_FUNCTION_FAILED', 'monitor "Scripted", onload: addEventListener: unknown column "m"'),
    );
  });

  it('when dropped, stops every sub-engine, writes their last events and leaves no timer', async () => {
    class Parting extends CEPMonitor {
      onload() {
        this.addEventListener(() => {}, { wait: '1s' });
      }
      onunload() {
        this.emitEvent(out(0, { key: this.subEngineName }));
      }
    }
    const { engine, feed, emitted, clock, stat } = start(Parting, { dispatchKey: 'key', clock: new CountingClock() });
    await feed(a(1, { key: 'x' }), a(2, { key: 'y' }));
    expect(clock.scheduled.size).toBe(1);
    await dropStreamEngine(engine);
    expect(emitted.map(({ key }) => key)).toEqual(['x', 'y']);
    expect(clock.scheduled.size).toBe(0);
    expect(stat()).toMatchObject({ status: 'dropped', numOfSubEngine: 0 });
  });
});

describe('input', () => {
  it('is queued, and no handler runs inside the append', async () => {
    const { seen, note } = recorder();
    const { engine, sub } = start((m) => m.addEventListener(note('a'), { eventType: A }));
    void appendEvent(engine, [a(1), { eventType: 'A', n: 2 }]);
    expect([seen, sub().eventsOnInputQueue]).toEqual([[], 2]);
    await engine.idle();
    expect([seen, sub().eventsOnInputQueue]).toEqual([['a1', 'a2'], 0]);
  });

  it('waits while the queues are full, keeps its order, and never makes a handler wait', async () => {
    const { opened, open } = gate();
    const written = [];
    const outputTable = streamEventSerializer('slow', [Out], ({ n }) => opened.then(() => written.push(n)));
    const burst = (m) => (event) => [0, 1, 2].forEach((i) => m.emitEvent(out(3 * event.n + i)));
    const { engine, stat, sub } = start((m) => m.addEventListener(burst(m), { eventType: A }), {
      outputTable,
      eventQueueDepth: 2,
    });
    const appends = [
      appendEvent(
        engine,
        [0, 1, 2, 3, 4].map((n) => a(n)),
      ),
      appendEvent(engine, a(5)),
    ];
    expect([await hasSettled(appends[0]), await hasSettled(appends[1])]).toEqual([false, false]);
    expect([stat().eventsOnOutputQueue, sub().eventsOnInputQueue]).toEqual([3, 2]);
    open();
    await Promise.all([...appends, engine.idle()]);
    expect(written).toEqual([...Array(18).keys()]);
  });

  it('that still waits is refused when the engine is dropped', async () => {
    const { engine } = start(() => {}, { eventQueueDepth: 1 });
    const waiting = expect(appendEvent(engine, [a(1), a(2)])).rejects.toEqual(orcaError('CLOSED'));
    await dropStreamEngine(engine);
    await waiting;
  });

  it('from a loop that never waits for anything else still lets the event loop run', async () => {
    const { engine } = start((m) => m.addEventListener(() => {}, { eventType: A }));
    let hasRun = false;
    void setImmediate().then(() => (hasRun = true));
    let appends = 0;
    for (; !hasRun && appends < 1e6; appends++) await appendEvent(engine, a(1));
    expect(hasRun).toBe(true);
  });

  it('from a table takes its time from timeColumn', async () => {
    const { orca } = await open();
    const Sent = defineEvent('Sent', { sent: 'TIMESTAMP' });
    const table = await createEventTable(orca, 't', [Sent], { eventTimeField: 'sent' });
    await appendEvent(streamEventSerializer('s', [Sent], table), new Sent({ sent: 42 }));
    const { engine, sub } = start(() => {}, { eventSchema: [Sent], useSystemTime: false, timeColumn: 'sent' });
    await appendEvent(engine, await table.read());
    await engine.idle();
    expect(sub().lastEventTime).toEqual(new Date(42));
  });
});

describe('dispatch', () => {
  class Counter extends CEPMonitor {
    count = 0;
    onload() {
      this.addEventListener(() => this.emitEvent(out(++this.count, { key: this.subEngineName })), { eventType: 'any' });
    }
  }
  const counts = (emitted) => emitted.map(({ key, n }) => key + n).sort();

  it('starts a sub-engine at the first event of each key, named by it, that shares nothing', async () => {
    const { feed, emitted, stat } = start(Counter, { dispatchKey: 'key' });
    expect(stat().numOfSubEngine).toBe(0);
    await feed(a(0, { key: 'x' }), b(0, { key: 'y' }), b(0, { key: 'x' }));
    expect([names(stat), counts(emitted)]).toEqual([
      ['x', 'y'],
      ['x1', 'x2', 'y1'],
    ]);
  });

  it('gives an event without the field to every sub-engine that exists, and starts none', async () => {
    const { feed, emitted, stat } = start(Counter, { dispatchKey: 'key', eventSchema: [A, Bare] });
    await feed(new Bare({}));
    expect(stat().numOfSubEngine).toBe(0);
    await feed(a(0, { key: 'x' }), a(0, { key: 'y' }), new Bare({}), a(0, { key: 'z' }));
    expect(counts(emitted)).toEqual(['x1', 'x2', 'y1', 'y2', 'z1']);
  });

  it('goes by the value whatever its width, exactly, and has a sub-engine for null', async () => {
    const [Narrow, Wide] = [defineEvent('Narrow', { id: 'INT' }), defineEvent('Wide', { id: 'LONG' })];
    const { feed, stat } = start(Counter, { dispatchKey: 'id', eventSchema: [Narrow, Wide] });
    await feed(new Narrow({ id: 7 }), ...[7n, 2n ** 53n, 2n ** 53n + 1n, null].map((id) => new Wide({ id })));
    expect(names(stat)).toEqual(['7', '9007199254740992', '9007199254740993', '']);
  });

  it('hashes keys onto dispatchBucket sub-engines, each key onto one and in order', async () => {
    const seen = new Map();
    const note = (m) => (e) => seen.set(e.key, [...(seen.get(e.key) ?? []), `${m.subEngineName}:${e.n}`]);
    const { feed, stat } = start((m) => m.addEventListener(note(m), { eventType: A }), {
      dispatchKey: 'key',
      dispatchBucket: 3,
    });
    await feed(...[1, 2].flatMap((n) => Array.from({ length: 40 }, (_, key) => a(n, { key: `k${key}` }))));
    expect(names(stat).sort()).toEqual(['0', '1', '2']);
    expect(seen.size).toBe(40);
    for (const notes of seen.values()) expect(notes.join()).toMatch(/^(\d):1,\1:2$/);
  });

  it('gives each sub-engine its own time', async () => {
    const { feed, stat } = start(Counter, { dispatchKey: 'key', useSystemTime: false });
    await feed(a(0, at(900, { key: 'x' })), a(0, at(5, { key: 'y' })));
    expect(stat().subEngines.map(({ lastEventTime }) => +lastEventTime)).toEqual([900, 5]);
  });
});

describe('emitEvent', () => {
  const emitting = (emit, options) => start((m) => m.addEventListener(() => emit(m), { eventType: A }), options);

  it('writes in order, and no listener sees it', async () => {
    const { seen, note } = recorder();
    const { feed, emitted } = start((m) => {
      m.addEventListener(note('any'), { eventType: 'any' });
      m.addEventListener(() => [out(1), { eventType: 'Out', n: 2 }].forEach((e) => m.emitEvent(e)), { eventType: A });
    });
    await feed(a(0));
    expect([seen, emitted]).toEqual([['any0'], [out(1), out(2)]]);
  });

  it("sets eventTimeField to the engine's time, in the field's unit", async () => {
    const Stamped = defineEvent('Stamped', { day: 'DATE', nanos: 'NANOTIMESTAMP' });
    const emitted = [];
    const { feed } = emitting(
      (m) => {
        m.emitEvent(new Stamped({ day: null, nanos: null }), { eventTimeField: 'day' });
        m.emitEvent({ eventType: 'Stamped', day: null }, { eventTimeField: 'nanos' });
      },
      {
        eventSchema: [A],
        useSystemTime: false,
        outputTable: streamEventSerializer('s', [Stamped], (e) => emitted.push([e.day, e.nanos])),
      },
    );
    await feed(a(0, at(86_400_001)));
    expect(emitted).toEqual([
      [new Date(86_400_000), null],
      [null, '1970-01-02T00:00:00.001000000'],
    ]);
  });

  it('picks the serializer by outputName, which several require', async () => {
    const written = [];
    const outputTable = ['left', 'right'].map((name) => streamEventSerializer(name, [Out], () => written.push(name)));
    const { feed, errors } = emitting((m) => (m.emitEvent(out(1), { outputName: 'right' }), m.emitEvent(out(2))), {
      outputTable,
    });
    await feed(a(0));
    expect(written).toEqual(['right']);
    expect(errors[0].message).toContain('option outputName is required: choose from "left", "right"');
  });

  it.each([
    [(m) => m.emitEvent(out(1)), { outputTable: undefined }, 'the engine has no outputTable'],
    [(m) => m.emitEvent(b(1)), {}, 'unknown event type "B"'],
    [(m) => m.emitEvent(out(1), { outputName: 'uot' }), {}, 'Did you mean "out"'],
    [(m) => m.emitEvent(out(1), { eventTimeField: 'n' }), {}, 'has no time named "n"'],
  ])('is refused if it cannot be written (%#)', async (emit, options, message) => {
    const { feed, sub } = emitting(emit, options);
    await feed(a(0));
    expect(sub().lastErrorMessage).toContain(message);
  });

  it('to a table that has been dropped is reported, also by idle, and the engine goes on', async () => {
    const { orca } = await open();
    const outputTable = streamEventSerializer('s', [Out], await createEventTable(orca, 't', [Out]));
    const { engine, feed, errors } = emitting((m) => m.emitEvent(out(1)), { outputTable });
    await orca.dropOrcaStreamTable('t');
    await expect(feed(a(0))).rejects.toEqual(orcaError('NOT_FOUND', 'serializer "s" could not write to table "t"'));
    await feed(b(0));
    expect([errors.length, getCEPEngineStat(engine).errors]).toEqual([1, 1]);
  });
});

it('getCEPEngineStat gives the types, the totals and the figures of each sub-engine', async () => {
  const { engine, feed, advance, stat } = start(
    (m) => {
      m.addEventListener(() => {}, { wait: '1H' });
      m.addEventListener(() => {}, { eventType: A, condition: 'n == 9', within: '1H' });
      m.addEventListener(
        () => {
          m.routeEvent(new Bare({}));
          [1, 2].forEach(() => m.sendEvent(new Bare({})));
          m.emitEvent(out(1));
          throw new Error('boom');
        },
        { eventType: A, condition: 'n == 1' },
      );
    },
    { eventSchema: [A] },
  );
  await advance(7);
  await feed(a(1), a(2));
  const failure = { lastErrorMessage: 'monitor "Scripted", listener "n == 1": boom', lastErrorTimestamp: new Date(7) };
  expect(stat()).toEqual({
    ...{ name: engine.name, status: 'running', numOfSubEngine: 1, eventsReceived: 2, eventsEmitted: 1 },
    ...{ eventsOnOutputQueue: 0, pendingResponses: 0, errors: 1, ...failure, dataViewEngines: [] },
    eventSchema: [{ name: 'A', fields: ['key STRING', 'n INT', 'eventTime TIMESTAMP'].map(field) }],
    subEngines: [
      {
        ...{ subEngineName: engine.name, eventsOnInputQueue: 0, monitorNumber: 1, listeners: 2, timers: 2 },
        ...{ eventsRouted: 1, eventsSent: 2, eventsReceived: 2, eventsConsumed: 1, lastEventTime: new Date(7) },
        ...failure,
      },
    ],
  });
});

function field(text) {
  const [name, type] = text.split(' ');
  return { name, type };
}
