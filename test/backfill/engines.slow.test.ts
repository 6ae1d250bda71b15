import { backfill, createPartitionedTable, warmUpOnHistory } from 'orcastream/history';
import { ManualClock } from 'orcastream/testing';
import { expect, test } from 'vitest';
import { ENGINES, ROW } from '../recovery/every-state.js';
import { open } from '../support/runtime.js';
import { lines } from './support.js';

const [CUT, END] = [155, 2000];

/** Two rows to a time, with a pause in the middle. Half the right rows come with the left ones, and half later. */
const rowsOf = (shift) =>
  Array.from({ length: 120 }, (_, row) => ({
    time: 10 * (row >> 1) + (row > 60 ? 200 : 0) + (row % 4 > 1 ? shift : 0),
    sym: 'ab'[row % 2],
    tag: `t${row % 12}`,
    x: row % 11 === 5 ? null : ((row * row + shift) % 13) / 4 + 0.5,
    y: ((row * 5 + shift) % 7) + 1,
    n: (row * 3) % 7,
  }));
const INPUTS = Object.entries({ lefts: rowsOf(0), rights: rowsOf(3) });
const TIMES = [...new Set(INPUTS.flatMap(([, rows]) => rows.map(({ time }) => time)))].sort((a, b) => a - b);

/** Not every engine gives a time that a table could be partitioned by, so a function listens. */
function build(orca, kind, options, isParallel) {
  const graph = orca.createStreamGraph('g');
  const sources = INPUTS.map(([name]) => graph.source(name, ROW)).slice(0, kind.includes('Join') ? 2 : 1);
  const [left, ...right] = sources.map((source) => (isParallel ? source.parallelize('sym', 2) : source));
  const engine = left[kind](...right, options);
  const heard = [];
  const listen = (batch) => void heard.push(...lines(batch));
  (isParallel ? engine.sync() : engine).map(listen, { schema: { time: 'TIMESTAMP' } }).sink('out');
  return { graph, heard };
}

async function feed({ orca, clock, runtime }, from, to) {
  for (const time of TIMES.filter((time) => time >= from && time < to)) {
    await clock.advance(time - clock.now());
    for (const [name, rows] of INPUTS) await orca.table(name).append(rows.filter((row) => row.time === time));
    await runtime.idle();
  }
  await clock.advance(to - clock.now());
  await runtime.idle();
}

const isBySym = ({ keyColumn, matchingColumn }) => (keyColumn ?? matchingColumn) === 'sym';
const CASES = ENGINES.flatMap(([kind, options]) =>
  (isBySym(options) ? [false, true] : [false]).map((isParallel) => [kind, isParallel, options]),
);

test.each(CASES)('%s, parallel %s: a backfill and a warm-up give the live rows', async (kind, isParallel, options) => {
  const first = await open();
  const live = build(first.orca, kind, options, isParallel);
  await live.graph.submit();
  await feed(first, 0, CUT);
  const beforeCut = live.heard.length;
  await feed(first, CUT, END);
  await live.graph.endInput();
  expect(live.heard.length).toBeGreaterThan(beforeCut);

  const second = await open({ clock: new ManualClock(CUT) });
  const { orca } = second;
  for (const [name, rows] of INPUTS)
    await (await createPartitionedTable(orca, name, ROW, { partitionBy: 'time' })).append(rows);
  const { graph, heard } = build(orca, kind, options, isParallel);
  await backfill(orca, graph, { from: 0, to: END, createTables: true });
  expect(heard.toSorted()).toEqual(live.heard.toSorted());

  warmUpOnHistory(graph, { from: 0, to: CUT });
  await graph.submit();
  heard.length = 0;
  await feed(second, CUT, END);
  await graph.endInput();
  expect(heard.toSorted()).toEqual(live.heard.slice(beforeCut).toSorted());
});
