import { firstValueFrom, from, take, toArray } from 'rxjs';
import { expect, test } from 'vitest';
import { hasSettled, numbers, open, orcaError, valuesOf } from '../support/runtime.js';

async function table(options, schema = { n: 'INT' }) {
  const opened = await open();
  return { ...opened, t: await opened.orca.createOrcaStreamTable('t', schema, options) };
}

const next = async (subscription) => valuesOf((await subscription.next()).value);

test.each([
  [undefined, [3]],
  [0, [0, 1, 2]],
  [2, [2]],
  [-1, [3]],
  [-2, [3]],
  [-3, [0, 1, 2]],
  [99, [3]],
])('the start for offset %s is fixed at the call', async (offset, first) => {
  const { t } = await table();
  await t.append(numbers(0, 3));
  const subscription = t.subscribe({ offset });
  await t.append(numbers(3, 4));
  expect(await next(subscription)).toEqual(first);
});

test('a named subscription goes on after the last batch that it handled', async () => {
  const { t } = await table();
  for (let n = 0; n < 3; n++) await t.append([{ n }]);
  for await (const batch of t.subscribe({ offset: 0, actionName: 'a' })) {
    expect(() => t.subscribe({ actionName: 'a' })).toThrow(orcaError('IN_USE', /named "a"/));
    if (batch.nextOffset === 2) break;
  }
  const resumed = t.subscribe({ offset: -2, actionName: 'a' });
  expect(await next(resumed)).toEqual([1]);
  resumed.unsubscribe({ removeOffset: true });
  expect(await t.subscribe({ offset: -2, actionName: 'a' }).poll(0)).toBeUndefined();
});

test('filters choose rows, and offsets still count them all', async () => {
  const { t } = await table({}, { n: 'INT', s: 'SYMBOL', b: 'BOOL' });
  await t.append(numbers(0, 8).map(({ n }) => ({ n, s: n % 4 ? `s${n % 4}` : null })));
  const chosen = (filter) => next(t.subscribe({ offset: 0, filter }));
  expect(await chosen({ column: 's', values: ['s1', null] })).toEqual([0, 1, 4, 5]);
  expect(await chosen({ column: 'n', range: [2, 5] })).toEqual([2, 3, 4]);
  expect(await chosen((batch) => batch.toRows().filter(({ n }) => n > 5))).toEqual([6, 7]);
  const low = await chosen({ column: 'n', buckets: 3, index: 0 });
  const high = await chosen({ column: 'n', buckets: 3, index: [1, 3] });
  expect([...low, ...high].sort()).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
  expect((await t.subscribe({ offset: 0, filter: { column: 'n', values: [1] } }).poll(0)).nextOffset).toBe(8);
  for (const wrong of [{ column: 'b', values: [true] }, { column: 'n' }, { column: 'n', buckets: 2, index: 2 }]) {
    expect(() => t.subscribe({ filter: wrong })).toThrow(orcaError('INVALID_OPTION', /^table "t", subscribe, filter/));
  }
});

test('a filter that throws ends its own subscription only', async () => {
  const { t } = await table();
  const broken = t.subscribe({ filter: () => JSON.parse('{') }).next();
  const sound = t.subscribe();
  await t.append(numbers(0, 1));
  await expect(broken).rejects.toEqual(orcaError('USER_FUNCTION_FAILED', /table "t".*filter/));
  expect(await next(sound)).toEqual([0]);
});

test('batchSize is a threshold, and throttle delivers what is below it', async () => {
  const { t, clock } = await table();
  const subscription = t.subscribe({ batchSize: 3, throttle: 0.5 });
  const full = next(subscription);
  await t.append(numbers(0, 2));
  await clock.advance(100);
  expect(await hasSettled(full)).toBe(false);
  await t.append(numbers(2, 6));
  expect(await full).toEqual([0, 1, 2, 3, 4, 5]);
  const rest = next(subscription);
  await t.append(numbers(6, 7));
  await clock.advance(499);
  expect(await hasSettled(rest)).toBe(false);
  await clock.advance(1);
  expect(await rest).toEqual([6]);
});

test('timeTrigger delivers empty batches too', async () => {
  const { t, clock } = await table();
  const empty = next(t.subscribe({ timeTrigger: true, throttle: 2 }));
  await clock.advance(1999);
  expect(await hasSettled(empty)).toBe(false);
  await clock.advance(1);
  expect(await empty).toEqual([]);
});

test('a poll that times out loses nothing', async () => {
  const { t, clock } = await table();
  const subscription = t.subscribe();
  const poll = subscription.poll(100);
  await clock.advance(100);
  expect(await poll).toBeUndefined();
  const second = subscription.poll(100);
  await t.append(numbers(0, 1));
  expect(await valuesOf(await second)).toEqual([0]);
});

test('a signal, a drop and a close each end a subscription that waits', async () => {
  const { t, orca, runtime } = await table();
  const controller = new AbortController();
  const [aborted, dropped] = [t.subscribe({ signal: controller.signal }).next(), t.subscribe().next()];
  const other = await orca.createOrcaStreamTable('other', { n: 'INT' });
  const gathering = other.subscribe({ batchSize: 10 });
  await other.append(numbers(0, 2));
  controller.abort();
  expect((await aborted).done).toBe(true);
  await orca.dropOrcaStreamTable('t');
  expect((await dropped).done).toBe(true);
  await runtime.close();
  expect(await next(gathering)).toEqual([0, 1]);
  expect((await gathering.next()).done).toBe(true);
});

test('RxJS takes a subscription', async () => {
  const { t } = await table();
  const batches = firstValueFrom(from(t.subscribe()).pipe(take(2), toArray()));
  await t.append(numbers(0, 1));
  await t.append(numbers(1, 3));
  expect((await batches).map(({ nextOffset }) => nextOffset)).toEqual([1, 3]);
});

test('a subscriber that does not read holds nothing back, and is told what it missed', async () => {
  const { t } = await table({ cacheSize: 1000 });
  const stalled = t.subscribe();
  for (let start = 0; start < 5000; start += 500) await t.append(numbers(start, start + 500));
  await expect(stalled.next()).rejects.toEqual(orcaError('OFFSET_UNAVAILABLE', /table "t": the rows from offset 0/));
});

test('a subscriber may append to its own table, 100,000 times over, and all see offset order', async () => {
  const { t } = await table({ cacheSize: 1000 });
  const listen = async (react) => {
    let expected = 0;
    for await (const batch of t.subscribe()) {
      for (const n of batch.column('n')) if (n !== expected++) return -1;
      if (expected === 100_000) return expected;
      await react(expected);
    }
  };
  const listeners = [listen((n) => t.append([{ n }])), listen(() => {})];
  await t.append([{ n: 0 }]);
  expect(await Promise.all(listeners)).toEqual([100_000, 100_000]);
});
