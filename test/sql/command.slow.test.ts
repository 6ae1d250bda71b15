import { openRuntime } from 'orcastream';
import { serve } from 'orcastream/server';
import { expect, it, onTestFinished } from 'vitest';
import { orcastream, project, started } from '../cli/support.js';
import { temporaryDirectory } from '../support/runtime.js';
import { ENDLESS } from './queries.js';

async function filled(dir?) {
  const runtime = await openRuntime({ dir });
  const trades = await (
    await runtime.createCatalog('orca')
  ).createOrcaStreamTable('trades', { day: 'DATE', sym: 'SYMBOL', qty: 'LONG' });
  await trades.append([
    { day: '2024-01-02', sym: 'A', qty: 2n ** 60n },
    { day: '2024-01-03', sym: 'B, C', qty: null },
  ]);
  return runtime;
}

it('queries a server, and prints a table, CSV or JSON', async () => {
  const runtime = await filled();
  const server = await serve(runtime, { port: 0 });
  onTestFinished(() => server.close().then(() => runtime.close()));
  const sql = (...args) => orcastream('sql', '--url', server.url, ...args);
  expect((await sql('select sym, day from trades')).stdout).toBe(
    'sym   day\n----  ----------\nA     2024-01-02\nB, C  2024-01-03\n',
  );
  expect((await sql('select sym, qty from trades', '--format', 'csv')).stdout).toBe(
    'sym,qty\nA,1152921504606846976\n"B, C",\n',
  );
  expect((await sql('select sym from trades where false', '--format', 'csv')).stdout).toBe('sym\n');
  const file = project({
    'q.sql': '\ufeff-- by day\nselect sym from trades where day in $days and qty = $qty and sym = $sym;\n',
  });
  const params = ['-p', 'days:date[]=["2024-01-02"]', '-p', 'qty:LONG=1152921504606846976', '-p', 'sym=A'];
  expect(await sql('--file', file, ...params, '--json')).toEqual({ code: 0, stdout: '{"sym":"A"}\n', stderr: '' });

  expect(await sql('from tardes')).toMatchObject({ code: 1, stderr: expect.stringMatching(/Did you mean "trades"/) });
  expect(await sql(ENDLESS, '--timeout-ms', '50')).toMatchObject({ code: 1, stderr: expect.stringMatching(/50 ms/) });
  expect(await sql('select $n', '-p', 'n:INT=x')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/--param.*"n"/),
  });
  expect(await sql('select $n', '-p', 'n')).toMatchObject({ code: 2 });
  expect(await sql('select 1', '--file', file)).toMatchObject({ code: 1, stderr: expect.stringMatching(/not both/) });
});

it('queries a directory, with the query on standard input', async () => {
  const dir = temporaryDirectory();
  await (await filled(dir)).close();
  const { result } = started(['sql', '--dir', dir, '--json', '-p', '1=2024-01-03'], {
    stdin: 'select sym from trades where day = ?',
  });
  expect(await result).toEqual({ code: 0, stdout: '{"sym":"B, C"}\n', stderr: '' });
});
