import { describe, expect, it } from 'vitest';
import { CEPMonitor, dropStreamEngine, getCEPEngineMonitor, getCEPEngineSubMonitor } from 'orcastream/cep';
import { orcaError } from '../support/runtime.js';
import { A, a, B, b, out, scripted, start } from './support.js';

/** An engine with one monitor that notes its hooks and its events. */
function family(options) {
  const seen = [];
  class Parent extends CEPMonitor {
    data = { list: [1] };
    onload() {
      seen.push(`onload ${this.monitorName}`);
      this.listen();
    }
    listen() {
      this.addEventListener(this.onA, { eventType: A });
    }
    onA({ n }) {
      seen.push(`a${n} ${this.monitorName}`);
    }
    onDestroy() {
      seen.push(`onDestroy ${this.monitorName}`);
    }
    onunload() {
      seen.push(`onunload ${this.monitorName}`);
    }
  }
  const started = start(Parent, options);
  const parent = (name = started.engine.name) => getCEPEngineMonitor(started.engine, name, 'Parent');
  return { ...started, parent, taken: () => seen.splice(0) };
}

describe('spawnMonitor', () => {
  it('runs the handler on a copy, which has no listeners and no onload, and returns it', async () => {
    const { parent, taken, feed } = family();
    const child = parent().spawnMonitor(
      'child',
      function (...args) {
        this.data.list.push(...args);
      },
      2,
      3,
    );
    expect([child.data.list, parent().data.list]).toEqual([[1, 2, 3], [1]]);
    expect(child).toBeInstanceOf(parent().constructor);
    await feed(a(1));
    expect(taken()).toEqual(['onload Parent', 'a1 Parent']);
  });

  it('copies deeply, with cycles and classes, shares what cannot change, and gives the copy its own methods', () => {
    class Book {
      levels = new Map([[1, { size: 2 }]]);
    }
    class Rich extends CEPMonitor {
      #own = [];
      book = new Book();
      again = this.book.levels;
      data = [new Date(5), new Set([{}]), Buffer.from([1]), Float64Array.of(2), /x/g, JSON.parse('{"__proto__": 1}')];
      event = a(1);
      arrow = () => this.#own.push(1);
      onload() {
        this.book.self = this.book;
        this.listener = this.addEventListener(this.arrow, { eventType: A });
        this.next = this.arrow;
      }
      get own() {
        return this.#own;
      }
    }
    const { engine } = start(Rich);
    const rich = getCEPEngineMonitor(engine, engine.name, 'Rich');
    const copy = rich.spawnMonitor('copy', rich.arrow);
    copy.next();
    expect([rich.own, copy.own]).toEqual([[], [1, 1]]);
    expect([copy.book, copy.data]).toStrictEqual([rich.book, rich.data]);
    copy.data.forEach((item, i) => expect(item).not.toBe(rich.data[i]));
    expect(copy.data[2].buffer).not.toBe(rich.data[2].buffer);
    expect(copy.again.get(1)).not.toBe(rich.again.get(1));
    expect([copy.book.self === copy.book, copy.again === copy.book.levels]).toEqual([true, true]);
    expect([copy.event === rich.event, copy.listener === rich.listener]).toEqual([true, true]);
  });

  it('refuses a name that is in use, and a function whose this would be the parent', function () {
    const monitor = family().parent();
    monitor.spawnMonitor('child', monitor.listen);
    for (const name of ['child', 'Parent']) {
      expect(() => monitor.spawnMonitor(name, monitor.listen)).toThrow(orcaError('ALREADY_EXISTS'));
    }
    for (const handler of [() => this.listen(), async (n) => this.listen(n), monitor.listen.bind(monitor)]) {
      expect(() => monitor.spawnMonitor('other', handler)).toThrow('must be a method');
    }
  });

  it('takes any other function, and an arrow function that has no use for this', () => {
    const [monitor, seen] = [family().parent(), []];
    monitor.spawnMonitor('a', (n) => seen.push(n), 1);
    monitor.spawnMonitor('b', async function () {
      seen.push(this.monitorName);
    });
    expect(seen).toEqual([1, 'b']);
  });

  it('keeps getters and symbols, and shares an object that cannot be copied', () => {
    class Counter {
      #count = 0;
      next() {
        return ++this.#count;
      }
    }
    const key = Symbol();
    const whole = [new URL('http://localhost'), new WeakMap(), new Error('boom'), new (class extends Counter {})()];
    let copy;
    start((m) => {
      const sums = {
        n: 1,
        get twice() {
          return 2 * this.n;
        },
      };
      copy = Object.assign(m, { whole, sums, [key]: 7 }).spawnMonitor('copy', () => {});
    });
    copy.sums.n = 5;
    expect([copy.sums.twice, copy[key], copy.whole[3].next()]).toEqual([10, 7, 1]);
    whole.forEach((item, i) => expect(copy.whole[i]).toBe(item));
  });

  it("reports a handler that throws as the copy's, and the parent goes on", () => {
    const { parent, sub } = family();
    parent().spawnMonitor('child', function () {
      throw new Error('boom');
    });
    expect(sub()).toMatchObject({ monitorNumber: 2, lastErrorMessage: 'monitor "child", spawnMonitor: boom' });
  });
});

describe('destroyMonitor', () => {
  it('runs onDestroy once, silences the listeners, and frees the name', async () => {
    const { parent, taken, feed, sub } = family();
    const child = parent().spawnMonitor('child', parent().listen);
    await feed(a(1));
    child.destroyMonitor();
    child.destroyMonitor();
    await feed(a(2));
    expect(taken()).toEqual(['onload Parent', 'a1 Parent', 'a1 child', 'onDestroy child', 'a2 Parent']);
    expect(sub()).toMatchObject({ monitorNumber: 1, listeners: 1 });
    expect(() => child.listen()).toThrow(orcaError('INVALID_STATE', 'has ended'));
    expect(parent().spawnMonitor('child', parent().listen)).not.toBe(child);
  });

  it('keeps the current event from its later listeners, and lets its handler still emit', async () => {
    function watch() {
      this.addEventListener(() => (this.destroyMonitor(), this.emitEvent(out(1))), { eventType: A });
      this.addEventListener(() => this.emitEvent(out(2)), { eventType: A });
    }
    const { feed, emitted } = start((m) => m.spawnMonitor('child', watch));
    await feed(a(0));
    expect(emitted).toEqual([out(1)]);
  });

  it('refuses a monitor that was given to the engine', () => {
    expect(() => family().parent().destroyMonitor()).toThrow(orcaError('INVALID_STATE', 'lasts as long as'));
  });
});

describe('stopSubEngine', () => {
  it('runs onDestroy of the spawned monitors and then onunload of all, drops the queue, and lets the key start anew', async () => {
    const { parent, taken, feed, stat } = family({ dispatchKey: 'key' });
    await feed(b(0), b(0, { key: 'other' }));
    const first = parent('k');
    first.spawnMonitor('child', first.listen).addEventListener(() => first.stopSubEngine(), { eventType: B });
    taken();
    await feed(b(0), a(1), a(2, { key: 'other' }));
    expect(taken()).toEqual(['onDestroy child', 'onunload Parent', 'onunload child', 'a2 Parent']);
    expect(stat().numOfSubEngine).toBe(1);
    await feed(a(3));
    expect(taken()).toEqual(['onload Parent', 'a3 Parent']);
    expect(parent('k')).not.toBe(first);
  });

  it('without a dispatch key is followed by a new sub-engine at the next event', async () => {
    const { parent, taken, feed } = family();
    parent().stopSubEngine();
    await feed(a(1));
    expect(taken()).toEqual(['onload Parent', 'onunload Parent', 'onload Parent', 'a1 Parent']);
  });
});

it('a monitor cannot act before it is loaded, nor after its engine is dropped', async () => {
  expect(() => new (scripted(() => {}))().emitEvent(out(1))).toThrow(orcaError('INVALID_STATE', 'onload'));
  const { engine, parent } = family();
  const monitor = parent();
  await dropStreamEngine(engine);
  expect(() => monitor.emitEvent(out(1))).toThrow(orcaError('CLOSED'));
});

it('a monitor that fails to load in a new sub-engine is reported, and the others run', async () => {
  const broken = () => {
    throw new Error('boom');
  };
  const working = scripted((m) => m.addEventListener(() => m.emitEvent(out(1)), { eventType: A }));
  const { feed, emitted, errors } = start([broken, scripted(broken), working], { dispatchKey: 'key' });
  await feed(a(0));
  expect([emitted.length, errors.length]).toEqual([1, 2]);
});

describe('inspection', () => {
  function idle() {}

  it('gives the monitors of the engine, the descendants of one, and the children of a spawned one', () => {
    const spawning = scripted((m) => m.spawnMonitor('x', idle).spawnMonitor('y', idle).spawnMonitor('z', idle));
    const { engine } = start([spawning, scripted((m) => m.spawnMonitor('other', idle))]);
    const below = (name) => [...getCEPEngineSubMonitor(engine.name, engine.name, name).keys()];
    expect([...getCEPEngineMonitor(engine, engine.name).keys()]).toEqual(['Scripted', 'Scripted 1']);
    expect(getCEPEngineMonitor(engine, engine.name, 'Scripted')).toBeInstanceOf(spawning);
    expect([below('Scripted'), below('x'), below('z'), below()]).toEqual([
      ['x', 'y', 'z'],
      ['y'],
      [],
      ['x', 'y', 'z', 'other'],
    ]);
    getCEPEngineSubMonitor(engine, engine.name).get('y').destroyMonitor();
    expect([below('Scripted'), below('x')]).toEqual([['x', 'z'], []]);
  });

  it('names what it cannot find', () => {
    const { engine } = family();
    expect(() => getCEPEngineMonitor(engine, 'none')).toThrow(orcaError('NOT_FOUND', 'no sub-engine "none"'));
    expect(() => getCEPEngineMonitor(engine, engine.name, 'Parnet')).toThrow('Did you mean "Parent"');
  });
});
