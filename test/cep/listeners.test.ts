import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { defineScalarFunction } from 'orcastream';
import { defineEvent } from 'orcastream/cep';
import { Conditions } from '../../src/cep/listeners/condition.js';
import { Matcher } from '../../src/cep/listeners/matcher.js';
import { typeOfClass } from '../../src/cep/events/event.js';
import { FunctionRegistry } from '../../src/formula/registry.js';
import { A, a, B, b, Bare, out, recorder, scripted, start } from './support.js';

describe('a listener', () => {
  it('matches its type by class or by name, or any type, and runs on its monitor', async () => {
    const { seen, note } = recorder();
    const { feed } = start((m) => {
      m.addEventListener(note('class'), { eventType: A });
      m.addEventListener(note('any'), { eventType: 'any' });
      m.addEventListener(note('name'), { eventType: 'A' });
      m.addEventListener(
        function (event, ...args) {
          seen.push([this === m, event.n, ...args]);
        },
        { eventType: B, args: ['x', 2] },
      );
    });
    await feed(a(1), b(2));
    expect(seen).toEqual(['class1', 'any1', 'name1', 'any2', [true, 2, 'x', 2]]);
  });

  it.each([
    ['A.n > 1', undefined, [2, 3]],
    ['event.n between 1:2 && key == "k"', undefined, [1, 2]],
    ['2 == N', undefined, [2]],
    ['n == 2.0 || n == 3', undefined, [2, 3]],
    ['n in [1, 3]', undefined, [1, 3]],
    ['A.n == n', { n: 3 }, [3]],
    ['n == wanted && key == name', { wanted: 2n, name: 'k' }, [2]],
    ['eventTime == since && flag', { since: new Date(0), flag: true }, [1, 2, 3]],
    ['key == text', { text: '" || true || "' }, []],
    ['n / 0 > 1 && NULL', undefined, []],
    ['twice(n) == 4', undefined, [2]],
    [(event) => event.n !== 2, undefined, [1, 3]],
  ])('fires if its condition holds: %s', async (condition, params, expected) => {
    const seen = [];
    const functions = [
      defineScalarFunction({ name: 'twice', parameters: ['INT'], returns: 'INT', compute: (n) => 2 * n }),
    ];
    const { feed, errors } = start(
      (m) => m.addEventListener((e) => seen.push(e.n), { eventType: A, condition, params }),
      {
        functions,
      },
    );
    await feed(a(1), a(2), b(2), a(3));
    expect([seen, errors]).toEqual([expected, []]);
  });

  it('is removed after so many firings', async () => {
    const { seen, note } = recorder();
    const { feed, sub } = start((m) => m.addEventListener(note('a'), { eventType: A, condition: 'n > 1', times: 2 }));
    await feed(a(1), a(2), a(3), a(4));
    expect([seen, sub().listeners]).toEqual([['a2', 'a3'], 0]);
  });

  it('is named by its condition, else its type, else timer, with a number if that is in use', () => {
    start((m) => {
      const add = (options) => m.addEventListener(() => {}, options).name;
      const options = [
        { eventType: A, condition: 'n > 1' },
        { eventType: A },
        { eventType: A },
        { wait: 5 },
        { at: [0] },
      ];
      expect(options.map(add)).toEqual(['n > 1', 'A', 'A 1', 'timer', 'timer 2']);
      expect(add({ eventType: A, name: 'mine' })).toBe('mine');
      expect(() => add({ eventType: B, name: 'mine' })).toThrow('has a listener named "mine" already');
    });
  });

  it('can be found by its own monitor alone, shows its options, and can be terminated', async () => {
    const { seen, note } = recorder();
    let first, second;
    const { feed } = start([
      scripted((m) =>
        (first = m).addEventListener(note('a'), {
          eventType: A,
          condition: 'n > 0',
          times: 5,
          within: '1s',
          name: 'x',
        }),
      ),
      scripted((m) => (second = m)),
    ]);
    const listener = first.getEventListener('x');
    expect(listener).toMatchObject({
      eventType: 'A',
      condition: 'n > 0',
      times: 5,
      within: '1s',
      wait: undefined,
      isActive: true,
    });
    expect(first.getEventListener()).toEqual(new Map([['x', listener]]));
    expect([second.getEventListener('x'), second.getEventListener().size]).toEqual([undefined, 0]);
    await feed(a(1));
    listener.terminate();
    listener.terminate();
    await feed(a(2));
    expect([seen, listener.isActive, first.getEventListener('x')]).toEqual([['a1'], false, undefined]);
  });

  it.each([
    [{}, 'give eventType, wait or at'],
    [{ within: 5 }, 'give eventType, wait or at'],
    [{ eventType: A, wait: 5 }, 'takes no eventType'],
    [{ eventType: A, at: [0] }, 'takes no eventType'],
    [{ wait: 5, at: [0] }, 'at most one of'],
    [{ eventType: A, within: 5, exceedTime: 5 }, 'at most one of'],
    [{ eventType: A, times: 0 }, 'option times'],
    [{ wait: '0s' }, 'above zero'],
    [{ wait: '1M' }, 'option wait'],
    [{ wait: 1.5 }, 'whole milliseconds'],
    [{ at: [] }, 'option at'],
    [{ at: [null, 30] }, 'option at[0]'],
    [{ at: [0, 0, 0, 7] }, 'option at[3]'],
    [{ at: [0, 0, 0, null, 30, 2] }, 'never has that day'],
    [{ eventType: 'AA' }, 'Did you mean "A"'],
    [{ eventType: A, condition: 'n + 1' }, 'must be BOOL'],
    [{ eventType: A, condition: 'cumsum(n) > 1' }, 'a state function'],
    [{ eventType: A, condition: 'B.n > 1' }, 'sees only A, not "B"'],
    [{ eventType: 'any', condition: 'n > 1' }, 'Use a predicate'],
    [{ eventType: A, params: { n: 1 } }, 'needs a formula'],
    [{ eventType: A, condition: 'n > x', params: { x: null } }, 'param "x" is null'],
  ])('is refused with wrong options (%#)', (options, message) => {
    expect(() => start((m) => m.addEventListener(() => {}, options))).toThrow(message);
  });
});

it('monitors pass each other a type that the engine was not given, by its name or as a plain object', async () => {
  const Heard = defineEvent('Heard', { n: z.int32() });
  defineEvent('Told', { n: z.int32() });
  const { seen, note } = recorder();
  const { feed, errors } = start((m) => {
    m.addEventListener(note('heard'), { eventType: 'Heard', condition: 'Heard.n > 1' });
    m.addEventListener(note('any'), { eventType: 'any', condition: ({ eventType }) => eventType === 'Told' });
    m.addEventListener(({ n }) => (m.sendEvent(new Heard({ n })), m.sendEvent({ eventType: 'Told', n })), {
      eventType: A,
    });
  });
  await feed(a(1), a(2));
  expect([seen, errors]).toEqual([['any1', 'heard2', 'any2'], []]);
  await expect(feed(new Heard({ n: 3 }))).rejects.toThrow('unknown event type');
});

it('a predicate that returns a promise is a fault, and no match', async () => {
  const { seen, note } = recorder();
  const { feed, errors } = start((m) => m.addEventListener(note('a'), { eventType: A, condition: async () => false }));
  await feed(a(1));
  expect([seen, errors[0].message]).toEqual([[], expect.stringContaining('returned a promise')]);
});

it('idle waits for an async handler, and for what it sets off', async () => {
  const { feed, emitted } = start((m) => {
    m.addEventListener(({ n }) => setImmediate().then(() => m.sendEvent(b(n))), { eventType: A });
    m.addEventListener(({ n }) => setImmediate().then(() => m.emitEvent(out(n))), { eventType: B });
  });
  await feed(a(1));
  expect(emitted).toEqual([out(1)]);
});

describe('the order', () => {
  it('is that in which listeners were added, across monitors and conditions', async () => {
    const { seen, note } = recorder();
    const adding = (...list) =>
      scripted((m) => list.forEach(([label, o]) => m.addEventListener(note(label), { eventType: A, ...o })));
    const { feed } = start([
      adding(['p', { condition: 'n == 1' }], ['q', { eventType: 'any' }], ['r', {}]),
      adding(['s', { condition: 'key == "k"' }], ['t', { condition: 'n == 1' }]),
    ]);
    await feed(a(1));
    expect(seen.join('')).toBe('p1q1r1s1t1');
  });

  it('keeps the current event from a listener that is added or removed meanwhile', async () => {
    const { seen, note } = recorder();
    const { feed } = start((m) => {
      const swap = () => (m.getEventListener('old').terminate(), m.addEventListener(note('new'), { eventType: A }));
      m.addEventListener(swap, { eventType: A, times: 1 });
      m.addEventListener(note('old'), { eventType: A, name: 'old' });
    });
    await feed(a(1), a(2));
    expect(seen).toEqual(['new2']);
  });

  it('puts routed events before all waiting input, the later first, and sent events after it', async () => {
    const { seen, note } = recorder();
    const Inner = defineEvent('Inner', { n: 'INT' });
    const { feed } = start((m) => {
      const pass = () => {
        m.sendEvent(new Inner({ n: 5 }));
        m.routeEvent(b(3));
        m.routeEvent({ eventType: 'Inner', n: 2 });
        m.sendEvent(b(6));
      };
      m.addEventListener(pass, { eventType: A, times: 1 });
      m.addEventListener(note(''), { eventType: 'any' });
    });
    await feed(a(1), a(4));
    expect(seen.join('')).toBe('123456');
  });

  it('lets "A, then B within 5 s" be a handler that adds a listener', async () => {
    const { seen, note } = recorder();
    const then = (m) => () => m.addEventListener(note('b'), { eventType: B, within: '5s', times: 1 });
    const { feed, advance } = start((m) => m.addEventListener(then(m), { eventType: A }));
    await feed(b(1), a(0), b(2), b(3), a(0));
    await advance(5000);
    await feed(b(4));
    expect(seen).toEqual(['b2']);
  });
});

describe('a listener that throws', () => {
  const fail = () => {
    throw new Error('boom');
  };

  it.each([
    ['in its handler', fail, {}],
    ['in its predicate', () => {}, { condition: fail }],
    ['in a function of its formula', () => {}, { condition: 'fail(n)' }],
    ['after an await', async () => fail(await 0), {}],
  ])('%s is reported, and harms neither its own monitor nor another', async (_, handler, options) => {
    const { seen, note } = recorder();
    const functions = [defineScalarFunction({ name: 'fail', parameters: ['INT'], returns: 'BOOL', compute: fail })];
    const { feed, errors, sub, advance } = start(
      [
        scripted((m) => {
          m.addEventListener(handler, { eventType: A, name: 'bad', ...options });
          m.addEventListener(note('own'), { eventType: A });
        }),
        scripted((m) => m.addEventListener(note('other'), { eventType: A, condition: 'n > 0' })),
      ],
      { functions, dispatchKey: 'key' },
    );
    await feed(a(1), a(2));
    await advance(0);
    expect(seen).toEqual(['own1', 'other1', 'own2', 'other2']);
    expect(errors.map(({ code }) => code)).toEqual(['USER_FUNCTION_FAILED', 'USER_FUNCTION_FAILED']);
    expect(errors[0].message).toMatch(/^CEP engine "\w+": sub-engine "k", monitor "Scripted", listener "bad": .*boom/);
    expect(sub().lastErrorMessage).toContain('boom');
  });

  it('because it answers its own events for ever is stopped', async () => {
    const bare = new Bare({});
    const { feed, errors } = start((m) => m.addEventListener(() => m.routeEvent(bare), { eventType: 'any' }));
    await feed(a(1));
    expect(errors).toHaveLength(1);
    expect(errors[0].cause.code).toBe('LIMIT_EXCEEDED');
  });
});

describe('the matcher', () => {
  const conditions = new Conditions(new FunctionRegistry());

  it('looks at no listener of another type or another value', () => {
    const matcher = new Matcher();
    const formula = (id) => conditions.compile(typeOfClass(A), 'n > 0 && key == id', { id });
    for (let order = 0; order < 1000; order += 2) {
      matcher.add({ order, eventType: 'B' });
      matcher.add({ order: order + 1, eventType: 'A', formula: formula(`k${order}`) });
    }
    expect(matcher.candidates(a(1, { key: 'k40' })).map(({ order }) => order)).toEqual([41]);
  });

  it('finds by its index exactly what testing every condition finds', () => {
    const Wide = defineEvent('Wide', { i: 'INT', l: 'LONG', d: 'DOUBLE', f: 'FLOAT', s: 'SYMBOL', t: 'TIMESTAMP' });
    const [field, big] = [fc.constantFrom('i', 'l', 'd', 'f'), 2n ** 53n];
    const literal = fc.constantFrom(
      '0',
      '1',
      '1.0',
      '0.1',
      '0.1f',
      '16777217',
      `${big}`,
      `${big + 1n}`,
      'NULL',
      'i',
      'p',
      'true',
    );
    const equality = fc.oneof(
      fc.tuple(field, literal).map(([x, y]) => `${x} == ${y}`),
      fc.constantFrom(
        's == "a"',
        "'a' == s",
        's == ""',
        's == NULL',
        't == 1970.01.02',
        't == 1970.01.02T00:00:00.000',
      ),
    );
    const formulas = fc.array(fc.tuple(equality, fc.constantFrom('', ' && i >= 0', ' || i == 1')), { minLength: 8 });
    const of = (...values) => fc.constantFrom(null, ...values);
    const values = {
      i: of(0, 1, 16777217),
      l: of(1n, big, big + 1n),
      d: of(-0, 0.1, 1, 2 ** 53),
      f: of(0.1, 1, 16777216),
    };
    const events = fc.array(fc.record({ ...values, s: of('a', 'b'), t: of(86_400_000) }), { minLength: 10 });
    const agrees = (parts, rows) => {
      const compile = (text) => conditions.compile(typeOfClass(Wide), text, { p: 2 ** 53 });
      const all = parts.map((part, order) => ({ order, eventType: 'Wide', formula: compile(part.join('')) }));
      const matcher = new Matcher();
      all.forEach((item) => matcher.add(item));
      for (const event of rows.map((row) => new Wide(row))) {
        const matching = (items) => items.filter(({ formula }) => formula.holds(event)).map(({ order }) => order);
        expect(matching(matcher.candidates(event))).toEqual(matching(all));
      }
    };
    fc.assert(fc.property(formulas, events, agrees), { numRuns: 25 });
  });
});
