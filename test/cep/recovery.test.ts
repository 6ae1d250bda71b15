import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { appendEvent, CEPMonitor, createCEPEngine, createEventTable, defineEvent } from 'orcastream/cep';
import { createDataViewEngine, dropStreamEngine, getCEPEngineMonitor, getCEPEngineStat } from 'orcastream/cep';
import { ManualClock } from 'orcastream/testing';
import { loadCore } from '../../src/cep/state/load.js';
import { crashImage, open, orcaError, temporaryDirectory } from '../support/runtime.js';
import { A, a, B } from './support.js';
import { ALL_STEPS, contents, eventsOf, STEP_MS, STORED_STEPS, submitShop, takeSteps } from './workload.js';

async function uninterrupted(useSystemTime) {
  const opened = await open();
  const engine = await submitShop(opened.orca, { useSystemTime });
  await takeSteps(opened, engine, 0, ALL_STEPS);
  expect(opened.runtime.warnings).toEqual([]);
  return { tables: await contents(opened.orca), stat: getCEPEngineStat(engine) };
}

describe.each([true, false])('with useSystemTime %s, an engine goes on as if it had never stopped', (useSystemTime) => {
  it.each([
    ['a clean stop every 3 steps', 3, false],
    ['a crash every 7 steps, between checkpoints', 7, true],
  ])('after %s', async (_, every, isCrash) => {
    let [dir, result] = [temporaryDirectory()];
    for (let step = 0; step < ALL_STEPS; step += every) {
      const opened = await open({ dir, clock: new ManualClock(STEP_MS * step) });
      const engine = await submitShop(opened.orca, { useSystemTime, checkpoints: { interval: 450 } });
      await takeSteps(opened, engine, step, Math.min(ALL_STEPS, step + every));
      result = { tables: await contents(opened.orca), stat: getCEPEngineStat(engine) };
      if (isCrash) dir = crashImage(dir);
      await opened.runtime.close();
      expect(opened.runtime.warnings).toEqual([]);
    }
    expect(Math.min(...result.tables.map(({ length }) => length))).toBeGreaterThan(30);
    expect(result).toEqual(await uninterrupted(useSystemTime));
  });
});

it.each([true, false])(
  'with useSystemTime %s, an engine alone that is given one event at a time writes what one in a graph does',
  async (useSystemTime) => {
    const { orca, clock } = await open();
    const engine = await submitShop(orca, { useSystemTime, clock });
    onTestFinished(() => dropStreamEngine(engine));
    for (let step = 0; step < ALL_STEPS; step++) {
      for (const event of eventsOf(step)) await appendEvent(engine, event).then(() => engine.idle());
      await clock.advance(STEP_MS);
    }
    await engine.idle();
    expect({ tables: await contents(orca), stat: getCEPEngineStat(engine) }).toEqual(
      await uninterrupted(useSystemTime),
    );
  },
);

it('a directory with CEP state of format 1 opens, and its engine goes on', async () => {
  const dir = crashImage(fileURLToPath(new URL('../fixtures/cep-1', import.meta.url)));
  const opened = await open({ dir, clock: new ManualClock(STEP_MS * STORED_STEPS) });
  await takeSteps(opened, await submitShop(opened.orca), STORED_STEPS, ALL_STEPS);
  expect(opened.runtime.warnings).toEqual([]);
  expect(await contents(opened.orca)).toEqual((await uninterrupted(true)).tables);
});

it('state of a newer format is refused', () => {
  expect(() => loadCore(undefined, { format: 2 })).toThrow(orcaError('INCOMPATIBLE_STATE', 'has format 2'));
});

describe('a restart', () => {
  class Counter extends CEPMonitor {
    count = 0;
    ticks = [];
    onload() {
      this.loads = (this.loads ?? 0) + 1;
      this.addEventListener(this.onA, { eventType: A, condition: 'n > 0' });
      this.addEventListener(this.onTick, { wait: '1s' });
    }
    onA(event) {
      this.count++;
      this.last = event;
    }
    onTick() {
      this.ticks.push(+this.engineTime);
    }
  }

  async function run(dir, { time = 0, onChange, ...options } = {}) {
    const opened = await open({ dir, clock: new ManualClock(time) });
    await opened.orca.createOrcaStreamTable('events', { eventType: 'STRING', blobs: 'BLOB' });
    const changes = await opened.orca.createOrcaStreamTable('changes', { n: 'INT', time: 'TIMESTAMP' });
    const graph = opened.orca.createStreamGraph('g');
    const engine = createCEPEngine({
      name: 'e',
      dataViewTables: [changes],
      monitors: Counter,
      eventSchema: [A],
      input: graph.sourceByName('events'),
      ...options,
    });
    await graph.submit({ onChange });
    await opened.runtime.idle();
    return { ...opened, engine, monitor: () => [...getCEPEngineMonitor(engine, 'e').values()][0] };
  }

  async function stored() {
    const dir = temporaryDirectory();
    const { runtime, engine } = await run(dir);
    await appendEvent(engine, [a(1), a(2)]);
    await runtime.close();
    return dir;
  }

  const named = (name, Base) => Object.defineProperty(Base, 'name', { value: name });

  it('runs no onload, repeats nothing before the checkpoint, and fires the timers that fell due meanwhile', async () => {
    let calls = 0;
    class Spied extends Counter {
      added = 'new';
      onA(event) {
        calls++;
        super.onA(event);
      }
    }
    const { monitor } = await run(await stored(), {
      time: 2500,
      monitors: named('Counter', Spied),
      eventSchema: [A, B],
    });
    expect({ ...monitor(), calls }).toEqual({
      count: 2,
      loads: 1,
      ticks: [1000, 2000],
      last: a(2),
      added: 'new',
      calls: 0,
    });
  });

  it('keeps the rows of a view that a constructor makes, and needs no helper that has been removed', async () => {
    class Viewing extends Counter {
      #view = createDataViewEngine('v', 'changes', 'n', 'time');
      onA({ n }) {
        this.#view.append([{ n }]);
        this.count = this.#view.size;
      }
    }
    class Helped extends Viewing {
      helper = () => {};
    }
    const dir = temporaryDirectory();
    for (const [n, Monitor] of [
      [1, Helped],
      [2, Viewing],
    ]) {
      const { runtime, engine, monitor } = await run(dir, { monitors: named('Counter', Monitor) });
      await appendEvent(engine, a(n));
      await runtime.idle();
      expect(monitor().count).toBe(n);
      await runtime.close();
    }
  });

  const Renamed = named(
    'Counter',
    class extends CEPMonitor {
      onload() {}
    },
  );

  it.each([
    [{ monitors: class Other extends Counter {} }, 'monitors\\[0\\] was a Counter, and is a Other'],
    [{ monitors: Renamed }, 'listener "n > 0": Counter has no method "onA"'],
    [{ monitors: [Counter, Counter] }, 'option monitors was 1 and is 2'],
    [{ dispatchKey: 'key' }, 'option dispatchKey'],
    [
      { eventSchema: [defineEvent('A', { n: 'LONG' })] },
      'a monitor holds an event A\\(key STRING.*, which is now A\\(n LONG\\)',
    ],
    [{ eventSchema: [B] }, 'unknown event type "A"'],
  ])('refuses a program that the state does not fit, and keeps the state (%#)', async (options, message) => {
    const dir = await stored();
    const image = crashImage(dir);
    await expect(run(image, options)).rejects.toEqual(orcaError('INCOMPATIBLE_STATE', message));
    expect((await run(crashImage(image))).monitor().count).toBe(2);
  });

  it.each([
    ['reset', 0],
    ['rebuild', 2],
  ])('with onChange %s starts a changed engine anew', async (onChange, count) => {
    const { monitor } = await run(await stored(), {
      monitors: class Other extends Counter {},
      onChange: { e: onChange },
    });
    expect(monitor()).toMatchObject({ count, loads: 1, monitorName: 'Other' });
  });

  it('loses nothing to a field that no checkpoint could hold, once the program is mended', async () => {
    class Careless extends Counter {
      onA(event) {
        super.onA(event);
        this.later = () => {};
      }
    }
    const dir = await stored();
    const { runtime, engine, clock } = await run(dir, { monitors: named('Counter', Careless) });
    await appendEvent(engine, a(3));
    await clock.advance(10_000);
    const refusal = 'monitor "Counter": field "later": a checkpoint cannot hold a function';
    expect(runtime.warnings.at(-1).message).toContain(`a checkpoint failed: CEP engine "e": ${refusal}`);
    await expect(runtime.close()).rejects.toThrow(refusal);
    expect((await run(dir, { time: 10_000 })).monitor().count).toBe(3);
  });

  it("keeps an event table's types", async () => {
    const dir = temporaryDirectory();
    const first = await open({ dir });
    await createEventTable(first.orca, 't', [A]);
    await first.runtime.close();
    const { orca } = await open({ dir });
    await expect(orca.table('t').append([{ eventType: 'B' }])).rejects.toThrow('unknown event type "B"');
    await expect(createEventTable(orca, 't', [defineEvent('A', {})])).rejects.toEqual(orcaError('INVALID_SCHEMA'));
  });
});
