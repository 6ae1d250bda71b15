import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { Batch } from 'orcastream';
import { createPartitionedTable, decodeReplayed, replay } from 'orcastream/history';
import { ManualClock } from 'orcastream/testing';
import { describe, expect, test } from 'vitest';
import { mergeLanes, runsOf } from '../../src/history/timeline/merge.js';
import { inTimeOrder } from '../../src/history/timeline/stored.js';
import { ALL_TIME, piecesOfTimed, timed } from '../../src/history/timeline/timed.js';
import { open } from '../support/runtime.js';
import { days, openTrades, trades, TRADES } from './support.js';

const at = (...times) => times.map((time, qty) => ({ time, sym: 'A', qty }));
const column = async (table, name) => (await table.read()).toJSON().map((row) => row[name]);

describe('shapes', () => {
  test('a range of a history table comes in order of time, whatever its files hold', async () => {
    const { orca, history } = await openTrades();
    const out = await orca.createOrcaStreamTable('out', TRADES);
    expect(await replay(history, out, days(2))).toEqual({ rows: 72 });
    expect((await out.read()).toJSON()).toEqual(Batch.fromRows(TRADES, trades.slice(72, 144)).toJSON());
  });

  test('several tables get their rows in one order of time', async () => {
    const { orca, runtime } = await open();
    const graph = orca.createStreamGraph('g');
    const seen = [];
    const outputs = ['a', 'b'].map((name) => graph.source(name, TRADES));
    outputs.forEach((output, i) => output.sink((batch) => void seen.push(`${'ab'[i]}${batch.column('time').join()}`)));
    await graph.submit();
    const stream = await orca.createOrcaStreamTable('stored', TRADES);
    await stream.append(at(2, 3, 9));
    await replay([at(1, 2, 5), stream], outputs);
    await runtime.idle();
    expect(seen).toEqual(['a1,2', 'b2,3', 'a5', 'b9']);
  });

  test('named inputs with different columns share one table, and can be decoded', async () => {
    const { orca } = await open();
    const ORDERS = { day: 'DATE', at: 'NANOTIME', sym: 'SYMBOL', seq: 'LONG', sizes: 'INT[]' } as const;
    const orders = Batch.fromRows(ORDERS, [
      { day: '1970-01-01', at: '00:00:00.001', sym: 'B', seq: 2n ** 60n, sizes: [1, null] },
      { day: '1970-01-01', at: '00:00:00.001', sym: 'C', seq: 1n },
      { day: '1970-01-01', at: '00:00:00.001000001', sym: 'D', seq: 0n },
    ]);
    const fills = Batch.fromRows(TRADES, at(1, 2));
    const out = await orca.createOrcaStreamTable('out', {
      time: 'NANOTIMESTAMP',
      name: 'SYMBOL',
      row: 'BLOB',
      sym: 'SYMBOL',
    });
    await replay({ orders, fills }, out, { sortColumns: 'seq' });
    expect(await column(out, 'sym')).toEqual(['A', 'C', 'B', 'D', 'A']);
    expect((await column(out, 'time'))[3]).toBe('1970-01-01T00:00:00.001000001');
    const [first, second, third] = orders.toRows();
    expect(decodeReplayed(await out.read(), 'orders', ORDERS).toRows()).toEqual([second, first, third]);
    expect(decodeReplayed(await out.read(), 'fills', TRADES).toRows()).toEqual(fills.toRows());
  });

  test('a merge is a stable sort, however the lanes are cut', () => {
    const lane = fc.record({ rows: fc.array(fc.tuple(fc.nat(5), fc.nat(2))), size: fc.integer({ min: 1, max: 4 }) });
    const property = fc.asyncProperty(fc.array(lane, { maxLength: 6 }), fc.boolean(), async (given, isSorting) => {
      let id = 0;
      const inputs = given.map(({ rows }) =>
        rows.sort(([a], [b]) => a - b).map(([time, key]) => ({ time, key, id: id++ })),
      );
      const lanes = inputs.map((rows, i) => {
        const batch = Batch.fromRows({ time: 'TIMESTAMP', key: 'INT', id: 'INT' }, rows);
        return piecesOfTimed(timed(batch, [batch.fields[0]]), given[i].size);
      });
      const ids = [];
      for await (const stretch of mergeLanes(lanes, isSorting ? ['key'] : [])) {
        for (const { rows } of runsOf(stretch)) ids.push(...rows.batch.column('id'));
      }
      const sorted = inputs.flat().sort((a, b) => a.time - b.time || (isSorting ? a.key - b.key : 0));
      expect(ids).toEqual(sorted.map((row) => row.id));
    });
    return fc.assert(property);
  });

  test('a day that does not fit in memory is sorted on the disk, stably', async () => {
    const { orca } = await open();
    const history = await createPartitionedTable(orca, 'big', TRADES, { partitionBy: 'time' });
    const qty = Int32Array.from({ length: 70_000 }, (_, i) => i);
    const time = BigInt64Array.from(qty, (i) => BigInt((i * 7919) % 1000));
    await history.append(
      Batch.fromColumns(TRADES, { time, qty, sym: { dictionary: ['A', 'B'], codes: qty.map((i) => i % 2) } }),
    );
    const table = history.stored;
    const reading = {
      table,
      snapshot: table.snapshot(),
      timing: [table.fields[0]],
      span: ALL_TIME,
      check() {},
      memoryBytes: 0,
    };
    const seen = [];
    for await (const { batch } of inTimeOrder(reading)) {
      expect(batch.toJSON()[0].sym).toBe('AB'[batch.column('qty')[0] % 2]);
      seen.push(...batch.column('qty'));
    }
    expect(seen.join()).toBe([...qty].sort((a, b) => Number(time[a] - time[b])).join());
    expect(readdirSync(table.filesDirectory).filter((name) => name.startsWith('sort'))).toEqual([]);
  });

  test('what cannot be replayed is refused with its cause', async () => {
    const { orca } = await open();
    const out = await orca.createOrcaStreamTable('out', TRADES);
    const byDay = Batch.fromRows({ time: 'TIME' }, []);
    await expect(replay([at(1), at(5, 4)], out)).rejects.toThrow(
      /input 2: it is not sorted by "time": .*004 comes after .*005/,
    );
    await expect(replay(at(1, null), out)).rejects.toThrow(/has no time/);
    await expect(replay([at(1), at(1), at(1)], [out, out])).rejects.toThrow(/3 inputs and 2 outputs/);
    await expect(replay([at(1), byDay], out)).rejects.toThrow(/input 2|cannot be merged/);
    await expect(replay(at(1), out, { timeColumn: 'qty' })).rejects.toThrow(/"qty" is INT/);
    await expect(replay(at(1), out, { replayRate: 0 })).rejects.toThrow(/replayRate/);
    await expect(replay(at(1), out, { sortColumns: 'seq' })).rejects.toThrow(/no input has/);
    expect(await replay([], out)).toEqual({ rows: 0 });
    expect((await out.read()).length).toBe(0);
  });
});

describe('pace', () => {
  test.each([
    [{ replayRate: -1 }, [0, 0, 0, 0, 0]],
    [{ replayRate: 2 }, [0, 0, 1000, 1000, 2000]],
    [{ replayRate: 0.5 }, [0, 2000, 4000, 6000, 8000]],
    [{ replayRate: 6, absoluteRate: false }, [0, 0, 0, 1000, 1000]],
    [{ replayRate: 1, absoluteRate: false }, [0, 1000, 2000, 3000, 4000]],
    [{ replayRate: 2, preciseRate: true }, [0, 0, 50, 2000, 5000]],
  ])('%j', async (options, expected) => {
    const clock = new ManualClock();
    const { orca } = await open({ clock });
    const graph = orca.createStreamGraph('g');
    const out = graph.source('out', TRADES);
    const arrivals = [];
    out.sink((batch) => void arrivals.push(...batch.toRows().map(() => clock.now())));
    await graph.submit();
    const done = replay(at(500, 500, 600, 4500, 10_500), out, options);
    await clock.advance(10_000);
    await done;
    expect(arrivals).toEqual(expected);
  });

  test.each(['CANCELLED', 'CLOSED'])('a replay that waits ends with %s', async (code) => {
    const clock = new ManualClock();
    const { orca, runtime, history } = await openTrades({ clock });
    const out = await orca.createOrcaStreamTable('out', TRADES);
    const controller = new AbortController();
    const done = expect(replay(history, out, { replayRate: 10, signal: controller.signal })).rejects.toMatchObject({
      code,
    });
    await clock.advance(1500);
    expect((await out.read()).length).toBe(20);
    await (code === 'CLOSED' ? runtime.close() : controller.abort());
    await done;
  });
});
