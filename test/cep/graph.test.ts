import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { defineScalarFunction, openRuntime } from 'orcastream';
import {
  appendEvent,
  appendEventWithResponse,
  CEPMonitor,
  createCEPEngine,
  createDataViewEngine,
} from 'orcastream/cep';
import { createEventTable, defineEvent, dropStreamEngine, getCEPEngineMonitor } from 'orcastream/cep';
import { getCEPEngineStat, streamEventSerializer } from 'orcastream/cep';
import { planCluster } from '../../src/cluster/plan/planner.js';
import { open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { A, a, B, b, CountingClock, Out, out } from './support.js';

class Echo extends CEPMonitor {
  onload() {
    this.addEventListener(this.onA, { eventType: A, condition: 'n != 0' });
  }
  onA({ n }) {
    if (n < 0) throw new Error('boom');
    this.emitEvent(out(n));
  }
}

/** A graph that is still to be submitted, with a maker of engines from its table `in` to its table `out`. */
async function draft(runtimeOptions) {
  const opened = await open(runtimeOptions);
  const input = await createEventTable(opened.orca, 'in', [A, B]);
  const output = await createEventTable(opened.orca, 'out', [Out], { commonField: 'n' });
  const graph = opened.orca.createStreamGraph('g');
  const add = (options) =>
    createCEPEngine({
      ...{ name: 'echo', monitors: Echo, eventSchema: [A], input: graph.sourceByName('in') },
      ...{ outputTable: streamEventSerializer('out', [Out], output), ...options },
    });
  return {
    ...opened,
    graph,
    add,
    input,
    output,
    send: (...events) => appendEvent(streamEventSerializer('in', [A, B], input), events),
  };
}

async function running(options, runtimeOptions) {
  const made = await draft(runtimeOptions);
  const engine = made.add(options);
  await made.graph.submit();
  return { ...made, engine };
}

describe('an engine in a graph', () => {
  it('reads its table, passes over the types that are not its own, and is covered by idle', async () => {
    const { runtime, engine, send, output, orca, graph } = await running();
    await send(a(1), b(2));
    await appendEvent(engine, a(3));
    await runtime.idle();
    expect([await valuesOf(output), runtime.warnings]).toEqual([[1, 3], []]);
    expect(orca.getOrcaStreamEngineMeta('g')).toMatchObject([
      { name: 'echo', type: 'cepEngine', keys: 1, rowsIn: 3, rowsOut: 2 },
    ]);
    expect(graph.str()).toContain('in -> cepEngine echo');
  });

  it('gives the same output however the rows were batched, and loses no row to a sub-engine that stops', async () => {
    class Ending extends Echo {
      onA({ n, key }) {
        this.emitEvent(out(n));
        if (n === 1) this.sendEvent(a(10, { key }));
        if (n === 3) this.stopSubEngine();
      }
    }
    const events = [a(1), a(2, { key: 'other' }), a(3), a(4)];
    for (const appends of [[events], events.map((event) => [event])]) {
      const { runtime, send, output } = await running({ monitors: Ending, dispatchKey: 'key' });
      for (const each of appends) await send(...each);
      await runtime.idle();
      expect(await valuesOf(output)).toEqual([1, 10, 2, 3, 4]);
    }
  });

  it('is covered by close', async () => {
    const dir = temporaryDirectory();
    const { runtime, engine } = await running({}, { dir });
    void appendEvent(engine, a(1));
    await runtime.close();
    expect(await valuesOf((await open({ dir })).orca.table('out'))).toEqual([1]);
  });

  it('feeds other engines of the graph, and takes any stream with the columns of an event table', async () => {
    const { graph, add, send, runtime } = await draft();
    const engine = add({ input: graph.sourceByName('in').map((batch) => batch.toRows().slice(1)) });
    const sums = graph
      .sourceByName('out')
      .reactiveStateEngine({ metrics: { n: 'cumsum(n)' } })
      .sink('sums');
    await graph.submit();
    await send(a(1), a(2), a(3));
    await runtime.idle();
    expect(await valuesOf(sums)).toEqual([2, 5]);
    await expect(appendEvent(engine, a(1))).rejects.toThrow('its input is no table');
  });

  it("uses the runtime's functions and clock, and writes what onload emits", async () => {
    class Timed extends Echo {
      onload() {
        this.onA({ n: 7 });
        this.addEventListener(this.onA, { eventType: A, condition: 'odd(n)' });
        this.addEventListener(this.onA, { wait: '1s', args: [{ n: 9 }] });
      }
    }
    const odd = defineScalarFunction({
      name: 'odd',
      parameters: ['INT'],
      returns: 'BOOL',
      compute: (n) => n % 2 === 1,
    });
    const { send, clock, output } = await running({ monitors: Timed }, { functions: [odd] });
    await send(a(1), a(2));
    await clock.advance(2000);
    expect(await valuesOf(output)).toEqual([7, 1, 9, 9]);
  });

  it('warns of a listener that throws, and of an event that its schema refuses, and runs on', async () => {
    const Small = defineEvent('A', { ...A.shape, n: z.int32().max(5) });
    const { runtime, send, output, graph } = await running({ eventSchema: [Small] });
    await send(a(-1), a(6), a(2));
    await runtime.idle();
    expect(runtime.warnings).toEqual([
      orcaError('USER_FUNCTION_FAILED', 'CEP engine "echo": monitor "Echo", listener "n != 0": boom'),
      orcaError('INVALID_VALUE', 'CEP engine "echo": an event was skipped: event A: field "n" is 6'),
    ]);
    expect([await valuesOf(output), graph.status]).toEqual([[2], 'running']);
  });

  it('stops and starts with its graph, and is dropped only with it', async () => {
    const { engine, graph, send, output } = await running();
    await graph.stop();
    await send(a(1));
    expect(getCEPEngineStat(engine)).toMatchObject({ status: 'stopped', eventsReceived: 0 });
    await graph.start();
    await engine.idle();
    expect(await valuesOf(output)).toEqual([1]);
    await expect(dropStreamEngine(engine)).rejects.toEqual(orcaError('INVALID_STATE', 'Drop the graph'));
    expect(() => engine.subscribe(output)).toThrow('reads only its input');
    await graph.drop();
    expect(() => getCEPEngineStat(engine)).toThrow(orcaError('NOT_FOUND'));
  });

  it.each([[undefined], [true]])('answers a request with a response that is in its table (dir: %s)', async (hasDir) => {
    const { engine, output } = await running({}, { dir: hasDir && temporaryDirectory() });
    expect((await appendEventWithResponse(engine, a(4), Out, { condition: 'n == 4' })).n).toBe(4);
    expect(await valuesOf(output)).toEqual([4]);
  });

  it("times a request out by the runtime's clock, and rejects one that waits when the runtime closes", async () => {
    const { engine, clock, runtime } = await running({}, { clock: new CountingClock() });
    const [short, long] = [10, 1000].map((timeout) =>
      appendEventWithResponse(engine, a(0), Out, { timeout }).catch(({ code }) => code),
    );
    await clock.advance(10);
    await runtime.close();
    expect([await short, await long, clock.scheduled.size]).toEqual(['TIMED_OUT', 'CLOSED', 0]);
  });

  it('is refused by a cluster', async () => {
    const { add, graph } = await draft();
    add();
    expect(() => planCluster(graph.prepare())).toThrow(orcaError('UNSUPPORTED', 'Run the graph in one process'));
  });

  it('has a name of its catalog, so that another runtime may use it too', async () => {
    const { add, graph } = await draft();
    const engine = add();
    expect(() => add()).toThrow(orcaError('ALREADY_EXISTS'));
    expect(() => getCEPEngineStat(engine)).toThrow('does not run until graph "g" is submitted');
    expect(graph.str().match(/-> cepEngine/g)).toHaveLength(1);
    await running();
  });

  it('is refused where it could not keep its promises', async () => {
    const { add, graph, input, orca } = await draft();
    const elsewhere = await createEventTable(await (await openRuntime()).createCatalog('orca'), 'out', [Out], {
      commonField: 'n',
    });
    const refusals = [
      [{ input }, 'a stream of a graph'],
      [{ input: graph.source('rows', { n: 'INT' }) }, 'an event table has a time column or none'],
      [{ input: graph.sourceByName('in').parallelize('eventType', 2) }, 'cannot run in a parallel section'],
      [{ eventSchema: [Out] }, 'table "in": it holds only A, B'],
      [{ outputTable: streamEventSerializer('f', [Out], () => {}) }, 'serializer "f" must write a stream table'],
      [{ outputTable: streamEventSerializer('s', [Out], elsewhere) }, 'of the same runtime'],
      [{ outputTable: streamEventSerializer('s', [A], orca.table('in')) }, 'makes a cycle'],
      [{ clock: new CountingClock() }, 'options of openRuntime'],
    ];
    for (const [options, message] of refusals) expect(() => add(options)).toThrow(message);
    expect(graph.str()).not.toContain('cepEngine');
  });
});

describe('what a checkpoint could not hold', () => {
  const doing = (onload) =>
    class Doing extends Echo {
      onload = () => onload(this);
    };

  it.each([
    [(m) => m.addEventListener(() => {}, { eventType: A }), 'the handler must be a method'],
    [(m) => m.addEventListener(m.onA, { eventType: A, condition: () => true }), 'the predicate must be a method'],
    [(m) => m.addEventListener(m.onA, { eventType: B }), "list B in the engine's internalEvents"],
    [(m) => m.sendEvent(b(1)), "list B in the engine's internalEvents"],
    [(m) => (m.url = [new URL('http://localhost')]), 'field "url": a checkpoint cannot hold an instance of URL'],
    [(m) => (m.later = () => {}), 'field "later": a checkpoint cannot hold a function'],
    [
      (m) => m.addEventListener(m.onA, { wait: 5, args: [Symbol()] }),
      'args of listener "timer": a checkpoint cannot hold a symbol',
    ],
    [
      (m) =>
        (m.book = {
          get size() {
            return 1;
          },
        }),
      'field "book": a checkpoint cannot hold a function',
    ],
    [(m) => (m[Symbol('count')] = 1), 'a checkpoint cannot hold a symbol'],
    [(m) => m.addEventListener(m.onA, { eventType: 'B' }), "list B in the engine's internalEvents"],
    [async () => {}, 'it returned a promise'],
    [() => createDataViewEngine('v', 'out', 'n', 'time'), "not among the engine's dataViewTables"],
  ])(
    'fails the graph at its start, and with a dispatch key is a warning at the first event (%#)',
    async (onload, message) => {
      const started = running({ monitors: doing(onload) }).then(({ runtime }) => runtime.idle());
      await expect(started).rejects.toThrow(message);
      const { runtime, send } = await running({ monitors: doing(onload), dispatchKey: 'key' });
      await send(a(1));
      await runtime.idle();
      expect(runtime.warnings.map((warning) => warning.message)).toEqual([expect.stringContaining(message)]);
    },
  );

  it.each([undefined, 'key'])('is warned of in #private fields, once (dispatchKey: %s)', async (dispatchKey) => {
    class Base extends Echo {
      #seen = new Map();
      #limit;
      constructor() {
        super();
        this.#limit = 5;
      }
      isNew(n) {
        return this.#limit === 5 && !this.#seen.has(n) && this.#seen.set(n, true);
      }
    }
    class Hiding extends Base {
      #count = 0;
      #allowed = new Set([1, 2]);
      #connection;
      onA({ n }) {
        (this.#connection ??= {}).used = true;
        if (this.isNew(n) && this.#allowed.has(n)) this.emitEvent(out(++this.#count));
      }
    }
    const { runtime, send } = await running({ monitors: Hiding, dispatchKey });
    await send(a(1));
    await send(a(2, { key: 'other' }));
    await runtime.idle();
    expect(runtime.warnings).toEqual([orcaError('INVALID_STATE', 'seems to keep state in #count, #seen, which')]);
  });

  it('includes a change from outside a handler', async () => {
    const { engine } = await running();
    const monitor = getCEPEngineMonitor(engine, 'echo', 'Echo');
    for (const change of [() => monitor.emitEvent(out(1)), () => monitor.getEventListener('n != 0').terminate()]) {
      expect(change).toThrow(orcaError('INVALID_STATE', 'only inside a handler'));
    }
  });
});
