import { describe, expect, it } from 'vitest';
import { appendEventWithResponse, dropStreamEngine } from 'orcastream/cep';
import { hasSettled, orcaError } from '../support/runtime.js';
import { A, a, B, b, CountingClock, Out, out, start } from './support.js';

/** Answers each A with an Out of its number, and then one of the next. A B gets one answer. */
function server() {
  return start(
    (m) => {
      m.addEventListener(({ n }) => [n, n + 1].forEach((each) => m.emitEvent(out(each))), { eventType: A });
      m.addEventListener(({ n }) => n > 0 && m.emitEvent(out(n)), { eventType: B });
    },
    { clock: new CountingClock() },
  );
}

describe('appendEventWithResponse', () => {
  it('resolves with the first response that is emitted afterwards, which still reaches the output', async () => {
    const { engine, feed, emitted, clock } = server();
    await feed(b(1));
    const response = await appendEventWithResponse(engine.name, { eventType: 'A', n: 5 }, 'Out');
    expect(response).toBeInstanceOf(Out);
    expect([response.n, emitted.map(({ n }) => n), clock.scheduled.size]).toEqual([5, [1, 5, 6], 0]);
  });

  it.each([
    [{ condition: 'Out.n == 6' }],
    [{ condition: 'n > asked', params: { asked: 5 } }],
    [{ condition: (e) => e.n > 5 }],
  ])('waits for one that meets the condition (%#)', async (options) =>
    expect((await appendEventWithResponse(server().engine, a(5), Out, options)).n).toBe(6),
  );

  it('rejects if its predicate returns a promise', async () => {
    const asked = appendEventWithResponse(server().engine, a(5), Out, { condition: async () => false });
    await expect(asked).rejects.toThrow('returned a promise');
  });

  it('gives a plain object as returnType dict', async () => {
    const response = await appendEventWithResponse(server().engine, a(5), Out, { returnType: 'dict' });
    expect(response).toStrictEqual({ eventType: 'Out', key: 'k', n: 5, eventTime: new Date(0) });
  });

  it('lets one response settle every call that it matches, and no other', async () => {
    const { engine, feed } = server();
    const calls = ['n == 7', 'n > 1', 'n == 8'].map((condition) =>
      appendEventWithResponse(engine, b(0), Out, { condition }),
    );
    calls[2].catch(() => {});
    await feed(b(7));
    expect(await Promise.all(calls.map(hasSettled))).toEqual([true, true, false]);
  });

  it('takes no event that was only sent or routed', async () => {
    const { engine, advance } = start((m) => m.addEventListener(() => m.routeEvent(out(1)), { eventType: A }));
    const call = expect(appendEventWithResponse(engine, a(1), Out, { timeout: 10 })).rejects.toEqual(
      orcaError('TIMED_OUT'),
    );
    await advance(10);
    await call;
  });

  it('rejects after 5,000 ms, undoes nothing, and leaves nothing behind', async () => {
    const { engine, advance, stat, clock, feed, emitted } = server();
    let asked = 0;
    const call = appendEventWithResponse(engine, a(1), Out, { condition: () => ++asked < 0 });
    call.catch(() => {});
    await advance(4999);
    expect([await hasSettled(call), stat().pendingResponses]).toEqual([false, 1]);
    await advance(1);
    await expect(call).rejects.toEqual(orcaError('TIMED_OUT', 'no matching Out was emitted in 5000 ms'));
    await feed(b(3));
    expect([stat().pendingResponses, clock.scheduled.size, asked, emitted.length]).toEqual([0, 0, 2, 3]);
  });

  it('rejects alone if its predicate throws', async () => {
    const { engine, errors } = server();
    const failing = appendEventWithResponse(engine, b(0), Out, { condition: (event) => event.no.such });
    const other = appendEventWithResponse(engine, a(1), Out);
    await expect(failing).rejects.toEqual(orcaError('USER_FUNCTION_FAILED'));
    expect([(await other).n, errors]).toEqual([1, []]);
  });

  it('rejects when the engine is dropped, and afterwards', async () => {
    const { engine, clock } = server();
    const call = expect(appendEventWithResponse(engine, b(0), Out)).rejects.toEqual(orcaError('CLOSED'));
    await dropStreamEngine(engine);
    await call;
    await expect(appendEventWithResponse(engine, b(0), Out)).rejects.toEqual(orcaError('CLOSED'));
    expect(clock.scheduled.size).toBe(0);
  });

  it.each([
    [{ eventType: 'A', n: 'x' }, Out, {}, 'field "n"'],
    [a(1), 'Uot', {}, 'none of its serializers takes "Uot". Did you mean "Out"'],
    [a(1), Out, { condition: 'm > 1' }, 'unknown column "m"'],
    [a(1), Out, 3000, 'options is 3000'],
    [a(1), Out, { timeout: 0 }, 'option timeout'],
    [a(1), Out, { returnType: 'map' }, 'option returnType'],
  ])('appends nothing if the call is wrong (%#)', async (event, type, options, message) => {
    const { engine, stat } = server();
    await expect(appendEventWithResponse(engine, event, type, options)).rejects.toThrow(message);
    expect(stat()).toMatchObject({ eventsReceived: 0, pendingResponses: 0 });
  });
});
