/** The files of a new project. */
import { MANIFEST } from '../command.js';

const PIPELINE = `import type { Catalog } from 'orcastream';

/** \`orcastream run\` calls this, and then submits every graph that it has created. */
export default function pipeline(orca: Catalog) {
  const graph = orca.createStreamGraph('minuteBars');
  graph
    .source('trades', { time: 'TIMESTAMP', sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' })
    .timeSeriesEngine({
      windowSize: 60_000,
      step: 60_000,
      timeColumn: 'time',
      keyColumn: 'sym',
      metrics: { high: 'max(price)', low: 'min(price)', vwap: 'wavg(price, qty)', volume: 'sum(qty)' },
    })
    .setEngineName('oneMinute')
    .sink('bars');
  return graph;
}
`;

const TEST = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openRuntime } from 'orcastream';
import pipeline from './pipeline.js';

test('a bar is emitted when the next minute begins', async (t) => {
  const runtime = await openRuntime();
  t.after(() => runtime.close());
  const orca = await runtime.createCatalog('orca');
  await pipeline(orca).submit();

  await orca.appendOrcaStreamTable('trades', [
    { time: '2026-03-02T09:30:05', sym: 'A', price: 10, qty: 100 },
    { time: '2026-03-02T09:30:40', sym: 'A', price: 11, qty: 300 },
    { time: '2026-03-02T09:31:02', sym: 'A', price: 12, qty: 50 },
  ]);
  await runtime.idle();

  assert.deepEqual((await orca.table('bars').read()).toJSON(), [
    { time: '2026-03-02T09:31:00.000', sym: 'A', high: 11, low: 10, vwap: 10.75, volume: 400 },
  ]);
});
`;

const TRADES = `time,sym,price,qty
2026-03-02T09:30:05,A,10,100
2026-03-02T09:30:12,B,20.5,10
2026-03-02T09:30:40,A,11,300
2026-03-02T09:31:02,A,12,50
2026-03-02T09:31:30,B,20,40
2026-03-02T09:32:01,A,11.5,200
2026-03-02T09:32:10,B,21,25
`;

const README = `# Minute bars

\`pipeline.ts\` turns trades into a bar for each symbol and minute.

\`\`\`sh
npm install
npm test
npm start      # keeps its state in data/, and prints the address of the console
npm run dev    # starts empty, and reloads when you save
\`\`\`

While it runs, in another terminal:

\`\`\`sh
npx orcastream append trades trades.csv
npx orcastream tail bars
npx orcastream status
\`\`\`
`;

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** `source` is where npm gets this package. */
export function projectFiles(name: string, source: string): Record<string, string> {
  const tools = ['@types/node', 'tsx', 'typescript'].map((tool) => [tool, MANIFEST.devDependencies[tool]] as const);
  return {
    'package.json': json({
      name,
      private: true,
      type: 'module',
      scripts: {
        start: 'orcastream run pipeline.ts --dir data',
        dev: 'orcastream run pipeline.ts --watch --on-change rebuild',
        test: 'tsc && tsx --test pipeline.test.ts',
      },
      dependencies: { orcastream: source },
      devDependencies: Object.fromEntries(tools),
    }),
    'tsconfig.json': json({
      compilerOptions: {
        strict: true,
        target: 'ES2022',
        module: 'NodeNext',
        types: ['node'],
        skipLibCheck: true,
        noEmit: true,
      },
    }),
    'pipeline.ts': PIPELINE,
    'pipeline.test.ts': TEST,
    'trades.csv': TRADES,
    'README.md': README,
    '.gitignore': 'node_modules\ndata\n',
  };
}
