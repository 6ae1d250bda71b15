import { appendFileSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tableFromIPC } from 'apache-arrow';
import fc from 'fast-check';
import { Batch, openRuntime } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { FrameReader } from '../../src/storage/frames.js';
import { EVERY_TYPE, everyTypeRows } from '../recovery/every-type.js';
import { crashImage, gate, hasSettled, numbers, open, orcaError, QUICK_CALLS } from '../support/runtime.js';
import { temporaryDirectory, valuesOf } from '../support/runtime.js';

const folder = (dir) => join(dir, 'catalog-orca', 'table-t');
const segments = (dir) =>
  readdirSync(folder(dir))
    .filter((name) => /\.logz?$/.test(name))
    .map((name) => join(folder(dir), name));

/** A table `t` with the numbers up to `count`, in appends of `size`. */
async function filled(count, size, options, runtimeOptions) {
  const dir = temporaryDirectory();
  const opened = await open({ dir, ...runtimeOptions });
  const t = await opened.orca.createOrcaStreamTable('t', { n: 'INT' }, options);
  for (let start = 0; start < count; start += size) await t.append(numbers(start, start + size));
  return { ...opened, dir, t };
}

function flipByte(path, position) {
  const bytes = readFileSync(path);
  bytes[position] ^= 1;
  writeFileSync(path, bytes);
}

describe('what is written', () => {
  test.each([true, false])('every type comes back exactly, with compress %s', async (compress) => {
    const dir = temporaryDirectory();
    const expected = [];
    for (let run = 0; run < 3; run++) {
      const { orca, runtime, clock } = await open({ dir });
      const t = await orca.createOrcaStreamTable('t', EVERY_TYPE, { compress, segmentBytes: 20_000, preCache: 0 });
      expect((await t.read()).toRows()).toEqual(expected);
      const rows = everyTypeRows(run);
      await Promise.all([t.append(rows), t.append(rows.slice(1))]);
      await t.append(rows.slice(-1));
      expected.push(...Batch.fromRows(EVERY_TYPE, [...rows, ...rows.slice(1), ...rows.slice(-1)]).toRows());
      await clock.advance(0);
      await runtime.close();
    }
    expect(segments(dir).some((path) => path.endsWith('.logz'))).toBe(compress);
  });

  test("the bodies of a segment's frames are an Arrow stream, whose dictionaries grow and are replaced", async () => {
    const dir = temporaryDirectory();
    const texts = [
      ['a', 'b'],
      ['b', null, 'c'],
      ['d', 'a'],
    ];
    for (const appends of [texts.slice(0, 2), texts.slice(2)]) {
      const { orca, runtime } = await open({ dir });
      const t = await orca.createOrcaStreamTable('t', { s: 'SYMBOL', n: 'LONG', list: 'STRING[]' });
      for (const list of appends) await t.append(list.map((s) => ({ s, n: s && 7, list })));
      await runtime.close();
    }
    const [reader, bodies] = [new FrameReader(segments(dir)[0]), []];
    for (let frame; (frame = reader.next());) bodies.push(frame.body);
    const rows = tableFromIPC(Buffer.concat(bodies)).toArray();
    expect(rows.map(({ s, n, list }) => [s, n, [...list]])).toEqual(
      texts.flatMap((list) => list.map((s) => [s, s && 7n, list])),
    );
  });

  test('texts come back the same, whichever dictionaries the batches use', async () => {
    const dictionaries = [
      ['a', 'b', 'é'],
      ['é', 'c', 'a'],
    ];
    const batch = fc.tuple(fc.nat(2), fc.array(fc.integer({ min: -1, max: 2 }), { minLength: 1, maxLength: 4 }));
    const dir = temporaryDirectory();
    const { orca } = await open({ dir });
    const expected = [];
    for (const [index, appends] of fc.sample(fc.array(batch, { maxLength: 5 }), 25).entries()) {
      const t = await orca.createOrcaStreamTable(`t${index}`, { s: 'SYMBOL' });
      const batches = appends.map(([which, codes]) => {
        const shared = { dictionary: dictionaries[which], codes: Int32Array.from(codes) };
        return Batch.fromColumns(
          { s: 'SYMBOL' },
          { s: shared.dictionary ? shared : codes.map((code) => `own${code}`) },
        );
      });
      for (const each of batches) await t.append(each);
      expected.push(batches.flatMap((each) => each.toRows()));
    }
    const reopened = (await open({ dir: crashImage(dir) })).orca;
    for (const [index, rows] of expected.entries())
      expect((await reopened.table(`t${index}`).read()).toRows()).toEqual(rows);
  });

  test('appends that are made together share a write, and reach a subscriber apart', async () => {
    let writes = 0;
    const systemCalls = { ...QUICK_CALLS, write: (...args) => (writes++, QUICK_CALLS.write(...args)) };
    const { t, dir } = await filled(1, 1, { preCache: 0 }, { systemCalls });
    writes = 0;
    await Promise.all(numbers(1, 101).map((row) => t.append([row])));
    expect(writes).toBe(1);
    const { orca } = await open({ dir: crashImage(dir) });
    expect(await valuesOf(await orca.table('t').subscribe({ offset: 50 }).poll(0))).toEqual([50]);
  });

  test('rows that have left memory are read from the log, by readers and by a subscriber that stalled', async () => {
    const { t, orca, clock } = await filled(0, 1, { cacheSize: 1000, segmentBytes: 4096 });
    const stalled = t.subscribe();
    const seen = [];
    for (let start = 0; start < 10_000; start += 250) {
      await t.append(numbers(start, start + 250));
      if (start % 2500 === 0) seen.push(...(await stalled.poll(0)).toRows());
      await clock.advance(0);
    }
    expect(orca.getPersistenceMeta('t')).toMatchObject({ totalSize: 10_000, sizeOnDisk: 10_000, diskOffset: 0 });
    expect(orca.getPersistenceMeta('t').sizeInMemory).toBeLessThanOrEqual(2500);
    for (let batch; (batch = await stalled.poll(0));) seen.push(...batch.toRows());
    expect(seen).toEqual(numbers(0, 10_000));
    expect(await valuesOf(await t.read({ offset: 3333, limit: 2 }))).toEqual([3333, 3334]);
  });

  test('options are kept, can be changed, and preCache sets what a restart loads', async () => {
    const { dir, orca } = await filled(3000, 100, { flushMode: 1 });
    await orca.enableTablePersistence('t', { preCache: 150 });
    const reopened = await open({ dir: crashImage(dir) });
    expect(reopened.orca.getPersistenceMeta('t')).toMatchObject({
      flushMode: 1,
      sizeInMemory: 150,
      memoryOffset: 2850,
    });
    const inMemory = (await open()).orca;
    await inMemory.createOrcaStreamTable('t', { n: 'INT' });
    await expect(inMemory.enableTablePersistence('t')).rejects.toEqual(orcaError('INVALID_STATE', /with a dir/));
  });

  test('asyncWrite acknowledges before it writes, and flushMode 1 only after the disk has the rows', async () => {
    const early = await filled(0, 1, { asyncWrite: true });
    await early.t.append(numbers(0, 2));
    expect(early.orca.getPersistenceMeta('t')).toMatchObject({ totalSize: 2, sizeOnDisk: 0 });
    await early.clock.advance(0);
    expect(early.orca.getPersistenceMeta('t').sizeOnDisk).toBe(2);

    const disk = gate();
    const late = await filled(
      0,
      1,
      { flushMode: 1 },
      { systemCalls: { ...QUICK_CALLS, syncAsync: () => disk.opened } },
    );
    const append = late.t.append(numbers(0, 2));
    expect([await hasSettled(append), await valuesOf(late.t)]).toEqual([false, []]);
    disk.open();
    await append;
    expect(await valuesOf(late.t)).toEqual([0, 1]);
  });

  test('retention deletes full files when they are old, but keys are remembered for ever', async () => {
    const dir = temporaryDirectory();
    const { orca, clock } = await open({ dir });
    const options = { keyColumn: 'n', retentionMinutes: 10, segmentBytes: 1024 };
    const t = await orca.createOrcaKeyedStreamTable('t', { n: 'INT' }, options);
    for (let start = 0; start < 900; start += 300) {
      await t.append(numbers(start, start + 300));
      await clock.advance(60_000);
    }
    await clock.advanceTo(599_999);
    expect(orca.getPersistenceMeta('t').diskOffset).toBe(0);
    await clock.advanceTo(600_000);
    expect(orca.getPersistenceMeta('t').diskOffset).toBe(300);
    await clock.advance(10 ** 8);
    const reopened = (await open({ dir: crashImage(dir) })).orca.table('t');
    await reopened.append([{ n: 0 }, { n: 899 }, { n: 900 }]);
    expect((await reopened.read()).toRows()).toEqual(numbers(600, 901));
    expect(() => reopened.subscribe({ offset: 599 })).toThrow(orcaError('OFFSET_UNAVAILABLE'));
  });

  test('a named cursor survives a kill, and a torn write of it', async () => {
    const { t, dir } = await filled(4, 1);
    const subscription = t.subscribe({ offset: 0, actionName: 'myJob' });
    for (let i = 0; i < 3; i++) await subscription.next();
    const resume = async (image) =>
      valuesOf(
        await (await open({ dir: image })).orca.table('t').subscribe({ offset: -2, actionName: 'myJob' }).poll(0),
      );
    expect(await resume(crashImage(dir))).toEqual([2]);
    const torn = crashImage(dir);
    flipByte(join(folder(torn), 'cursor-my+job'), 84);
    expect(await resume(torn)).toEqual([1]);
  });

  test.each([
    ['keeps up', undefined, numbers(0, 50), []],
    ['is still at work on a batch', gate(), numbers(0, 1), numbers(0, 50)],
  ])('after a close, a named cursor that %s gets no finished batch again', async (_, stall, before, after) => {
    const { runtime, t, dir } = await filled(50, 1);
    const handled = [];
    const loop = (async () => {
      for await (const batch of t.subscribe({ offset: 0, actionName: 'job' })) {
        handled.push(...batch.toRows());
        await stall?.opened;
      }
    })();
    await runtime.close();
    stall?.open();
    await loop;
    const resumed = (await open({ dir })).orca.table('t').subscribe({ offset: -2, actionName: 'job' });
    const later = [];
    for (let batch; (batch = await resumed.poll(0));) later.push(...batch.toRows());
    expect([handled, later]).toEqual([before, after]);
  });

  test('names that differ only in case have files that differ in more', async () => {
    const { orca, dir } = await filled(1, 1);
    await orca.createOrcaStreamTable('T', { n: 'INT' });
    expect(new Set(readdirSync(join(dir, 'catalog-orca')).map((name) => name.toLowerCase())).size).toBe(2);
    await orca.dropOrcaStreamTable('t');
    const reopened = await open({ dir: crashImage(dir) });
    expect(reopened.orca.getOrcaStreamTableMeta()).toMatchObject([{ fqn: 'orca.orca_table.T', nextOffset: 0 }]);
  });
});

describe('faults', () => {
  test.each([
    ['cut short', (path) => truncateSync(path, statSync(path).size - 5), 2],
    ['followed by rubbish', (path) => appendFileSync(path, Buffer.alloc(100, 7)), 3],
  ])('a log that is %s is repaired, and that is reported', async (_, tear, rows) => {
    const dir = crashImage((await filled(3, 1)).dir);
    tear(segments(dir)[0]);
    const { runtime, orca } = await open({ dir });
    expect(runtime.warnings).toEqual([
      orcaError('INVALID_FILE', new RegExp(`0\\.log ended in a torn write.*offset ${rows}`)),
    ]);
    await orca.table('t').append([{ n: rows }]);
    const again = await open({ dir: crashImage(dir) });
    expect([(await again.orca.table('t').read()).toRows(), again.runtime.warnings]).toEqual([numbers(0, rows + 1), []]);
  });

  test('damage before the end of the last file is an error, and nothing is cut', async () => {
    const dir = crashImage((await filled(9, 1)).dir);
    const [path] = segments(dir);
    const { size } = statSync(path);
    flipByte(path, size >> 1);
    for (let attempt = 0; attempt < 2; attempt++) {
      await expect(openRuntime({ dir })).rejects.toEqual(
        orcaError('INVALID_FILE', /0\.log is damaged at byte \d+, at the rows from offset \d/),
      );
    }
    expect(statSync(path).size).toBe(size);
  });

  test('a flipped byte at the end of a compressed file is damage too, and nothing is cut', async () => {
    const { runtime, dir } = await filled(70_000, 70_000);
    await runtime.close();
    const [path] = segments(dir);
    const { size } = statSync(path);
    flipByte(path, size >> 1);
    await expect(openRuntime({ dir })).rejects.toEqual(orcaError('INVALID_FILE', /0\.logz is damaged .* offset 0/));
    expect(statSync(path).size).toBe(size);
  });

  test.each([
    ['damaged', (path) => flipByte(path, statSync(path).size - 9)],
    ['cut short', (path) => truncateSync(path, statSync(path).size - 9)],
    ['missing', (path) => rmSync(path)],
  ])('an older file that is %s fails the reads that need it', async (_, harm) => {
    const dir = crashImage((await filled(900, 300, { segmentBytes: 1024, compress: false, preCache: 0 })).dir);
    harm(segments(dir)[1]);
    const t = (await open({ dir })).orca.table('t');
    await expect(t.read()).rejects.toEqual(orcaError('INVALID_FILE', /\.log is damaged .* from offset 300 to 599/));
    expect((await t.read({ offset: 600 })).toRows()).toEqual(numbers(600, 900));
  });

  test.each(['write', 'syncAsync'])('a failed %s rejects the append, which leaves no trace', async (call) => {
    let isBroken = false;
    const fail = (...args) => {
      if (!isBroken) return QUICK_CALLS[call](...args);
      if (call === 'write') QUICK_CALLS.write(args[0], [args[1][0].subarray(0, 40)], args[2]);
      throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    };
    const dir = temporaryDirectory();
    const { orca } = await open({ dir, systemCalls: { ...QUICK_CALLS, [call]: fail } });
    const t = await orca.createOrcaKeyedStreamTable('t', { n: 'SYMBOL' }, { keyColumn: 'n', flushMode: 1 });
    await t.append([{ n: 'a' }]);
    isBroken = true;
    await expect(t.append([{ n: 'b' }, { n: 'c' }])).rejects.toEqual(orcaError('IO_FAILED', /^table "t": .*no space/));
    isBroken = false;
    await t.append([{ n: 'c' }, { n: 'a' }]);
    const reopened = await open({ dir: crashImage(dir) });
    expect([await valuesOf(t), await valuesOf(reopened.orca.table('t'))]).toEqual([
      ['a', 'c'],
      ['a', 'c'],
    ]);
    expect(reopened.runtime.warnings).toEqual([]);
  });

  test('a newer format is refused, and left untouched', async () => {
    const dir = temporaryDirectory();
    writeFileSync(join(dir, 'orcastream.json'), '{ "format": 2 }');
    await expect(openRuntime({ dir })).rejects.toEqual(orcaError('INCOMPATIBLE_STATE', /format 2.*Upgrade/));
    expect(readdirSync(dir)).toEqual(['orcastream.json']);
  });
});
