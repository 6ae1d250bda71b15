import { openRuntime } from 'orcastream';
import { ManualClock } from 'orcastream/testing';
import { onTestFinished } from 'vitest';

export const TRADES = { time: 'TIMESTAMP', sym: 'SYMBOL', qty: 'INT' };
export const SUMS = { timeColumn: 'time', keyColumn: 'sym', metrics: 'sum(qty)' };

/** Runs one engine, named "engine", in a graph. Rows go in and come out as arrays. */
export async function start(method, options, { schema = TRADES, startTime = 0, changelogKey, functions } = {}) {
  const clock = new ManualClock(startTime);
  const runtime = await openRuntime({ clock, functions });
  onTestFinished(() => runtime.close());
  const orca = await runtime.createCatalog('orca');
  const graph = orca.createStreamGraph('graph');
  const input = changelogKey
    ? graph.changelogSource('input', schema, { keyColumn: changelogKey })
    : graph.source('input', schema);
  const engine = input[method](options).setEngineName('engine');
  const [output, late] = [engine.sink('output'), engine.lateRows().sink('late')];
  await graph.submit();

  const toObjects = (rows) =>
    rows.map((row) => Object.fromEntries(Object.keys(schema).map((name, i) => [name, row[i]])));
  const read = async (table) => {
    await runtime.idle();
    const batch = await table.read();
    const plain = (name, value) => (batch.schema[name] === 'TIMESTAMP' && value ? Date.parse(`${value}Z`) : value);
    return batch.toJSON().map((row) => batch.columnNames.map((name) => plain(name, row[name])));
  };
  let seen = 0;
  const fresh = async () => {
    const rows = (await read(output)).slice(seen);
    seen += rows.length;
    return rows;
  };
  return {
    schema: engine.getOutputSchema(),
    /** Each of these gives the output that it caused, with a TIMESTAMP as milliseconds. */
    push: (...rows) => input.append(toObjects(rows)).then(fresh),
    advance: (millis) => clock.advance(millis).then(fresh),
    warmUp: (...rows) => orca.warmupOrcaStreamEngine('engine', toObjects(rows)).then(fresh),
    late: () => read(late),
  };
}
