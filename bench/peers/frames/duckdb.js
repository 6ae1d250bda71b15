/** One query for each task, on integer keys, over tables in memory. `seq` is the order of arrival. */
import { BIGINT, DOUBLE, DuckDBDataChunk, DuckDBInstance, INTEGER } from '@duckdb/node-api';
import { loadColumns, serve } from './serve.js';

const TYPES = { seq: INTEGER, time: BIGINT, price: DOUBLE, sym: INTEGER, qty: INTEGER, quote: INTEGER };
const CHUNK_ROWS = 2048;

/** Without the rows that only close windows. */
const USUAL = '(FROM ticks WHERE time < (SELECT max(time) FROM ticks))';
const BAR = `arg_min(price, seq) AS open, max(price) AS high, min(price) AS low, arg_max(price, seq) AS close,
  sum(qty)::BIGINT AS volume, sum(price * qty) AS turnover`;
const BAR_SUMS =
  'sum(time), count(sym), sum(open), sum(high), sum(low), sum(close), sum(volume), sum(turnover / volume)';
const JOIN_SUMS = 'sum(t.price), sum(t.price - q.price), sum(q.qty)';
const SNAPSHOT_SUMS = `count(t.sym), sum(t.time), sum(q.time), ${JOIN_SUMS}`;

const QUERIES = {
  rolling: `
    SELECT count(sym), sum(mean) FILTER (n >= 20), sum(deviation) FILTER (n >= 20), sum(volume), sum(change) FROM (
      SELECT sym, row_number() OVER so_far AS n, avg(price) OVER recent AS mean, stddev(price) OVER recent AS deviation,
        sum(qty) OVER so_far AS volume, price - lag(price) OVER so_far AS change
      FROM ticks
      WINDOW so_far AS (PARTITION BY sym ORDER BY seq ROWS UNBOUNDED PRECEDING),
        recent AS (PARTITION BY sym ORDER BY seq ROWS 19 PRECEDING))`,
  bars: `
    SELECT ${BAR_SUMS} FROM (SELECT (time // 60000 + 1) * 60000 AS time, sym, ${BAR} FROM ${USUAL} GROUP BY 1, 2)`,
  sliding: `
    WITH slices AS MATERIALIZED (SELECT time // 1000 AS slice, sym, ${BAR} FROM ${USUAL} GROUP BY 1, 2),
      grid AS (SELECT sym, unnest(range(min(slice), max(slice) + 60)) AS slice FROM slices GROUP BY sym)
    SELECT ${BAR_SUMS} FROM (
      SELECT (slice + 1) * 1000 AS time, sym, first_value(open IGNORE NULLS) OVER w AS open, max(high) OVER w AS high,
        min(low) OVER w AS low, last_value(close IGNORE NULLS) OVER w AS close, sum(volume) OVER w AS volume,
        sum(turnover) OVER w AS turnover
      FROM grid LEFT JOIN slices USING (sym, slice)
      WINDOW w AS (PARTITION BY sym ORDER BY slice ROWS 59 PRECEDING))
    WHERE volume > 0`,
  sessions: `
    WITH gaps AS (SELECT *, time - lag(time) OVER (PARTITION BY sym ORDER BY seq) AS gap FROM ${USUAL}),
      numbered AS (
        SELECT *, count(*) FILTER (gap >= 1000) OVER (PARTITION BY sym ORDER BY seq ROWS UNBOUNDED PRECEDING) AS session
        FROM gaps)
    SELECT ${BAR_SUMS} FROM (SELECT min(time) AS time, sym, ${BAR} FROM numbered GROUP BY sym, session)`,
  lookup: `SELECT count(t.sym), ${JOIN_SUMS} FROM trades t ASOF LEFT JOIN quotes q USING (sym, seq)`,
  snapshot: `
    SELECT sum(COLUMNS(*)) FROM (
      SELECT ${SNAPSHOT_SUMS} FROM trades t ASOF JOIN quotes q USING (sym, seq) UNION ALL
      SELECT ${SNAPSHOT_SUMS} FROM quotes q ASOF JOIN trades t USING (sym, seq))`,
  semi: `
    SELECT count(t.sym), ${JOIN_SUMS} FROM trades t
    JOIN (SELECT sym, arg_min(price, seq) AS price, arg_min(qty, seq) AS qty FROM quotes GROUP BY sym) q USING (sym)`,
};

async function load(connection) {
  const columns = loadColumns();
  const declared = Object.entries(TYPES).map(([name, type]) => `${name} ${type}`);
  await connection.run(`CREATE TABLE ticks (${declared.join(', ')})`);
  const appender = await connection.createAppender('ticks');
  for (let from = 0; from < columns.seq.length; from += CHUNK_ROWS) {
    const chunk = DuckDBDataChunk.create(Object.values(TYPES));
    chunk.setColumns(Object.keys(TYPES).map((name) => columns[name].subarray(from, from + CHUNK_ROWS)));
    appender.appendDataChunk(chunk);
  }
  appender.closeSync();
  await connection.run('CREATE TABLE trades AS FROM ticks WHERE quote = 0');
  await connection.run('CREATE TABLE quotes AS FROM ticks WHERE quote = 1');
}

await serve(async (task) => {
  const options = { threads: '1', autoinstall_known_extensions: 'false' };
  const connection = await (await DuckDBInstance.create(':memory:', options)).connect();
  await load(connection);
  return async () => (await connection.runAndReadAll(QUERIES[task])).getRows()[0];
});
