import { existsSync, readdirSync } from 'node:fs';
import { Batch } from 'orcastream';
import {
  createPartitionedTable,
  dropPartition,
  dropTable,
  existsTable,
  getTables,
  historySink,
  loadTable,
} from 'orcastream/history';
import { describe, expect, test } from 'vitest';
import { gate, open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { openTicks, shownFiles, storedFiles, tick, TICKS } from './support.js';

describe('a history table', () => {
  test('is told from a stream table where one is taken for the other', async () => {
    const { orca } = await openTicks();
    await orca.createOrcaStreamTable('live', TICKS);
    expect(() => orca.table('ticks')).toThrow(/no table "ticks". That is a history table/);
    expect(() => loadTable(orca, 'live')).toThrow(/no history table "live". It has a stream table of that name/);
    await dropTable(orca, 'ticks');
    expect(() => orca.table('ticks')).toThrow(/no table "ticks". Choose from "live"/);
  });

  test('that has not been awaited is named as a promise', async () => {
    const { orca } = await open();
    const pending = createPartitionedTable(orca, 'ticks', TICKS, { partitionBy: 'time' });
    expect(() => historySink(pending as never)).toThrow(/got a promise \(is an await missing/);
    await pending;
  });

  test('has a namespace of its own, and is reused only with the same definition', async () => {
    const { orca, ticks } = await openTicks();
    await orca.createOrcaStreamTable('ticks', { other: 'INT' });
    await ticks.append([tick(1, 1)]);
    const again = await createPartitionedTable(orca, 'ticks', TICKS, {
      partitionBy: [{ column: 'TIME', type: 'VALUE', unit: 'date' }],
    });
    expect(await valuesOf(again)).toEqual([1]);
    expect(getTables(orca)).toMatchObject([{ fqn: 'orca.orca_history.ticks', rows: 1, partitions: 1, files: 1 }]);
    await expect(createPartitionedTable(orca, 'ticks', TICKS, { partitionBy: 'sym' })).rejects.toEqual(
      orcaError('ALREADY_EXISTS', /history table "ticks": it exists with another partitionBy/),
    );
    await expect(createPartitionedTable(orca, 'ticks', { time: 'DATE' }, { partitionBy: 'time' })).rejects.toEqual(
      orcaError('INVALID_SCHEMA', /it has the columns time TIMESTAMP/),
    );
    expect(() => loadTable(orca, 'tick')).toThrow(orcaError('NOT_FOUND', /no history table "tick".*ticks/));
    expect(() => loadTable(orca, 'orca.orca_table.ticks')).toThrow(orcaError('INVALID_NAME', /orca_history/));
  });

  test.each([
    [{}, /partitionBy is required/],
    [{ partitionBy: 'price' }, /DOUBLE, which can be partitioned only by RANGE/],
    [{ partitionBy: 'levels' }, /INT\[\], but a key is/],
    [{ partitionBy: ['day', 'DAY'] }, /"day" has two levels/],
    [{ partitionBy: { column: 'day', type: 'VALUE', unit: 'hour' } }, /cannot be partitioned by hour/],
    [{ partitionBy: { column: 'id', type: 'VALUE', unit: 'date' } }, /cannot be partitioned by date/],
    [{ partitionBy: { column: 'id', type: 'HASH' } }, /takes buckets/],
    [{ partitionBy: { column: 'id', type: 'RANGE', boundaries: [1, 1] } }, /boundaries\[1\] is 1, but they must rise/],
    [{ partitionBy: { column: 'id', type: 'RANGE', boundaries: [1, null, 2] } }, /null only at the ends/],
    [{ partitionBy: 'day', keepDuplicates: 'LAST' }, /needs sortColumns/],
    [{ partitionBy: 'day', sortColumn: 'id' }, /unknown option "sortColumn".*sortColumns/],
  ])('refuses the definition %j', async (options, message) => {
    const { orca } = await open();
    const schema = { day: 'DATE', id: 'INT', price: 'DOUBLE', levels: 'INT[]' };
    await expect(createPartitionedTable(orca, 't', schema, options)).rejects.toEqual(
      orcaError('INVALID_OPTION', message),
    );
    expect(existsTable(orca, 't')).toBe(false);
  });

  test('goes with the runtime that has no directory', async () => {
    const { runtime, ticks } = await openTicks();
    await ticks.append([tick(1, 1)]);
    await runtime.close();
    expect(existsSync(ticks.directory)).toBe(false);
    await expect(ticks.append([tick(1, 2)])).rejects.toEqual(orcaError('CLOSED'));
    await expect(ticks.read()).rejects.toEqual(orcaError('CLOSED'));
  });

  test('is dropped by itself or with its catalog, and its handles then fail', async () => {
    const dir = temporaryDirectory();
    const { runtime, orca, ticks } = await openTicks({}, { dir });
    await ticks.append([tick(1, 1), tick(2, 2)]);
    const reading = ticks.scan()[Symbol.asyncIterator]();
    await reading.next();
    await dropTable(orca, 'ticks');
    expect(readdirSync(dir, { recursive: true }).filter((name) => /tmp|history/.test(name))).toEqual([]);
    await expect(reading.next()).rejects.toEqual(orcaError('NOT_FOUND', /"ticks": the table has been dropped/));
    const next = await createPartitionedTable(orca, 'ticks', TICKS, { partitionBy: 'sym' });
    await expect(ticks.append([tick(1, 1)])).rejects.toEqual(orcaError('NOT_FOUND'));
    expect(next.describe().rows).toBe(0);
    await runtime.dropCatalog('orca');
    expect(existsSync(next.directory)).toBe(false);
    expect(getTables(await runtime.createCatalog('orca'))).toEqual([]);
  });
});

describe('a write', () => {
  test('takes rows, batches, Arrow tables and iterables of them', async () => {
    const { ticks } = await openTicks();
    const batch = (n) => Batch.fromRows(TICKS, [tick(1, n)]);
    await ticks.append(batch(1).toArrow());
    await ticks.append([batch(2), [tick(1, 3)]]);
    expect(await ticks.append(new Set([batch(4), batch(5).toArrow()]))).toEqual({
      rows: 2,
      partitions: 1,
      duplicate: false,
    });
    expect(await ticks.append([])).toEqual({ rows: 0, partitions: 0, duplicate: false });
    expect(await valuesOf(ticks)).toEqual([1, 2, 3, 4, 5]);
    await expect(ticks.append(tick(1, 6))).rejects.toEqual(orcaError('INVALID_VALUE', /expected an array of rows/));
  });

  test('that fails or is aborted leaves nothing', async () => {
    const { ticks } = await openTicks();
    await ticks.append([tick(1, 1)]);
    await expect(ticks.replace([[tick(1, 2)], [tick(2, 'many')]])).rejects.toEqual(
      orcaError('INVALID_VALUE', /history table "ticks": .*column "n"/),
    );
    await expect(ticks.replace([tick(1, 2), tick(2, 3)], { partitions: { time: '2024-03-01' } })).rejects.toEqual(
      orcaError('INVALID_VALUE', /rows of the partition time_date=2024-03-02, which is not among those to replace/),
    );
    const controller = new AbortController();
    function* aborting() {
      yield [tick(1, 2)];
      controller.abort(new Error('enough'));
    }
    await expect(ticks.replace(aborting(), { signal: controller.signal })).rejects.toThrow('enough');
    await expect(ticks.append([], { partitions: {} })).rejects.toEqual(orcaError('INVALID_OPTION', /for a replace/));
    expect(await valuesOf(ticks)).toEqual([1]);
    expect(storedFiles(ticks)).toHaveLength(1);
  });

  test('with an idempotency key is made once, also at the same time and after a restart', async () => {
    const dir = temporaryDirectory();
    const { runtime, ticks } = await openTicks({}, { dir });
    const append = (table) => table.append([tick(1, 1), tick(2, 2)], { idempotencyKey: 'monday' });
    const reports = await Promise.all([append(ticks), append(ticks)]);
    expect(reports.map(({ duplicate }) => duplicate).sort()).toEqual([false, true]);
    expect(storedFiles(ticks)).toHaveLength(2);
    await runtime.close();
    const reopened = (await openTicks({}, { dir })).ticks;
    expect(await append(reopened)).toEqual({ rows: 2, partitions: 2, duplicate: true });
    expect(await valuesOf(reopened)).toEqual([1, 2]);
  });

  test('shows to no reader before its commit, and to none that started before it', async () => {
    const { orca, ticks } = await openTicks();
    await ticks.append([tick(1, 1), tick(2, 2), tick(3, 3)]);
    const reading = ticks.scan()[Symbol.asyncIterator]();
    const seen = await valuesOf((await reading.next()).value);
    const end = gate();
    async function* slowly() {
      yield [tick(2, 20)];
      await end.opened;
    }
    const replacing = ticks.replace(slowly());
    expect(await dropPartition(orca, 'ticks', 'time_date=2024-03-03')).toEqual({ partitions: 1, rows: 1 });
    expect(await valuesOf(ticks)).toEqual([1, 2]);
    end.open();
    await replacing;
    expect([shownFiles(ticks).length, storedFiles(ticks).length]).toEqual([2, 4]);
    for (let next; !(next = await reading.next()).done;) seen.push(...(await valuesOf(next.value)));
    expect(seen).toEqual([1, 2, 3]);
    expect(await valuesOf(ticks)).toEqual([1, 20]);
    expect(storedFiles(ticks)).toHaveLength(2);
  });

  test('wins over a compaction of the files that it replaces', async () => {
    const { ticks } = await openTicks();
    for (const n of [1, 2]) await ticks.append([tick(1, n)]);
    const [report] = await Promise.all([ticks.compact(), ticks.replace([], { partitions: {} })]);
    expect(report.partitions).toBe(0);
    expect([await valuesOf(ticks), storedFiles(ticks)]).toEqual([[], []]);
  });
});

describe('a scan', () => {
  test('takes a range of any column, and some columns', async () => {
    const { ticks } = await openTicks();
    await ticks.append([tick(1, 1), tick(2, 2), { n: 0 }, tick(3, 3)]);
    const range = { from: '2024-03-01T10:00:00.001', to: new Date('2024-03-03T10:00:00Z') };
    expect((await ticks.read({ range, columns: ['n'] })).toRows()).toEqual([{ n: 2 }]);
    expect(await valuesOf(await ticks.read({ range: { column: 'n', to: 2 } }))).toEqual([0, 1]);
    expect((await ticks.read({ partitions: [], columns: ['n', 'sym'] })).columnNames).toEqual(['n', 'sym']);
    await expect(ticks.read({ columns: ['m'] })).rejects.toEqual(orcaError('UNKNOWN_COLUMN'));
  });
});

test('a long scan keeps on the disk only the files that it can see', async () => {
  const { ticks } = await openTicks();
  const scans = [];
  for (let n = 0; n < 6; n++) {
    await ticks.replace([tick(1, n), tick(2, n)]);
    if (n > 1) continue;
    scans.push(ticks.scan()[Symbol.asyncIterator]());
    await scans[n].next();
  }
  expect(storedFiles(ticks)).toHaveLength(6);
  for (const n of [1, 0]) {
    expect(await valuesOf((await scans[n].next()).value)).toEqual([n]);
    await scans[n].return();
    expect(storedFiles(ticks)).toHaveLength(2 + 2 * n);
  }
});
