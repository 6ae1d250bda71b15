import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openRuntime } from 'orcastream';
import { expect, it, onTestFinished } from 'vitest';

const SCHEMA = { sym: 'SYMBOL', qty: 'INT' };
const total = (outputMetricKey) => ({ sym: 'a', formula: 'cumsum(qty)', outputMetricKey });
const scaled = (outputMetricKey, factor) => ({ outputMetricKey, formula: `"a" * ${factor}` });

it.each([
  {
    name: 'reactiveStateEngine',
    options: { keyColumn: 'sym', metrics: 'cumsum(qty)' },
    change: (orca) => orca.warmupOrcaStreamEngine('engine', [{ sym: 'a', qty: 1000 }]),
    expected: [['a', 1111]],
  },
  {
    name: 'sparseReactiveStateEngine',
    options: { keyColumn: 'sym', metrics: [total('gone'), total('kept')] },
    async change(orca) {
      await orca.deleteSparseReactiveMetric('engine', 'gone');
      await orca.addSparseReactiveMetrics('engine', [total('added')]);
    },
    expected: [
      ['a', 'kept', 111],
      ['a', 'added', 110],
    ],
  },
  {
    name: 'narrowReactiveStateEngine',
    options: { keyColumn: 'sym', metrics: 'cumsum(qty)', metricNames: 'kept' },
    change: (orca) => orca.addReactiveMetrics('engine', 'added', 'cumsum(qty)'),
    expected: [
      ['a', 'kept', 111],
      ['a', 'added', 110],
    ],
  },
  {
    name: 'reactiveStatelessEngine',
    options: { keyColumn: 'sym', metrics: [scaled('gone', 2)] },
    async change(orca) {
      await orca.addStatelessMetrics('engine', [scaled('added', 3)]);
      await orca.deleteStatelessMetrics('engine', 'gone');
    },
    expected: [['added', 300]],
  },
  {
    name: 'ruleEngine',
    options: { ruleSets: [{ key: null, rules: ['qty > 0'] }], outputColumns: 'qty', callback() {} },
    change: (orca) => orca.updateRule('engine', null, 'qty < 50', { add: true }),
    expected: [[100, 1]],
  },
])('$name keeps a run-time change through a restart', async ({ name, options, change, expected }) => {
  const dir = mkdtempSync(join(tmpdir(), 'orcastream-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const session = async (work) => {
    const runtime = await openRuntime({ dir });
    try {
      const orca = await runtime.createCatalog('orca', { ifNotExists: true });
      const graph = orca.createStreamGraph('graph');
      const input = graph.source('input', SCHEMA);
      const output = input[name](options).setEngineName('engine').sink('output');
      await graph.submit();
      await work((qty) => input.append([{ sym: 'a', qty }]), orca);
      await runtime.idle();
      return (await output.read()).toJSON().map(Object.values);
    } finally {
      await runtime.close();
    }
  };
  const before = await session(async (append, orca) => {
    await append(1);
    await change(orca);
    await append(10);
  });
  expect(await session((append) => append(100))).toEqual([...before, ...expected]);
});
