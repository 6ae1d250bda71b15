import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { tableToIPC } from 'apache-arrow';
import { Batch } from 'orcastream';
import { saveFile } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { append } from '../../src/cli/append/append.js';
import { numbers, range, site } from '../client/support.js';
import { fileOf, scratch } from '../files/support.js';
import { orcastream, PATIENT, project, started } from './support.js';

const SCHEMA = { n: 'INT', sym: 'SYMBOL' };
const ROWS = [
  { n: 1, sym: 'A' },
  { n: 2, sym: '上海' },
];
const CSV = 'sym,n\nA,1\n上海,2\n';
const csvOf = (from, to) => `n\n${range(from, to).join('\n')}\n`;

async function bytesOf(name) {
  const path = join(scratch(), name);
  await saveFile(Batch.fromRows(SCHEMA, ROWS), path);
  return readFileSync(path);
}

describe('orcastream append', () => {
  it('appends files and globs in order, and says how many rows', async () => {
    const { url, local } = await site();
    const first = project({ 'a.jsonl': '{"n":0}\n', 'part-9.csv': csvOf(1, 3), 'part-10.csv': csvOf(3, 5) });
    const result = await orcastream('append', 't', first, join(dirname(first), 'part-*.csv'), '--url', url);
    expect(result).toEqual({ code: 0, stdout: '', stderr: 'appended 5 rows to table "t"\n' });
    expect(numbers(await local.read())).toEqual(range(0, 5));
  });

  it.each(['# note', '// note', '/* a\nnote */'])('takes a pipe for JSON after the comment %j', async (comment) => {
    const { url, local } = await site();
    const piped = (...flags) =>
      started(['append', 't', '--url', url, ...flags], { stdin: `${comment}\n{"n":1}\n` }).result;
    expect(await piped()).toMatchObject({ code: 1, stderr: expect.stringMatching(/line 1.*JSON.*--skip-bad/) });
    expect([(await piped('--skip-bad')).code, numbers(await local.read())]).toEqual([0, [1]]);
  });

  it('asks for the table when it is given a file first', async () => {
    const { url } = await site();
    expect(await orcastream('append', 't.csv', 't', '--url', url)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/name the table first/),
    });
  });

  it.each([
    ['CSV below a comment', () => `# note\n${CSV}`],
    ['CSV', () => CSV],
    ['CSV in single bytes', () => Array.from(Buffer.from(CSV), (byte) => [byte]).map((bytes) => Buffer.from(bytes))],
    ['UTF-16 CSV', () => Buffer.from(`\uFEFF${CSV}`, 'utf16le')],
    ['gzip', () => gzipSync(CSV)],
    ['JSON Lines with a byte order mark', () => `\uFEFF${ROWS.map((row) => JSON.stringify(row)).join('\r\n')}`],
    ['a JSON array', () => JSON.stringify(ROWS, null, 2)],
    ['an Arrow stream', () => tableToIPC(Batch.fromRows(SCHEMA, ROWS).toArrow(), 'stream')],
    ['an Arrow file', () => bytesOf('a.feather')],
    ['Parquet', () => bytesOf('a.parquet')],
  ])('tells %s on standard input by its content', async (_, content) => {
    const { url, local } = await site({ schema: SCHEMA });
    const { code, stderr } = await started(['append', 't', '--url', url], { stdin: await content() }).result;
    expect([code, stderr, (await local.read()).toRows()]).toEqual([0, 'appended 2 rows to table "t"\n', ROWS]);
  });

  it('stores the rows of a live pipe as they come', async () => {
    const { url, local } = await site();
    const stdin = new PassThrough();
    const { result } = started(['append', 't', '--url', url], { stdin });
    for (const n of range(0, 3)) {
      stdin.write(`{"n":${n}}\n`);
      await expect.poll(async () => numbers(await local.read()), PATIENT).toEqual(range(0, n + 1));
    }
    stdin.end();
    expect((await result).code).toBe(0);
  });

  it('reads a pipe that is longer than what it keeps of it', async () => {
    const { url, local } = await site({ schema: { n: 'INT', text: 'STRING' } });
    const stdin = ['n,text\n', ...range(0, 1100).map((n) => `${n},${'x'.repeat(10_000)}\n`)];
    expect((await started(['append', 't', '--url', url], { stdin }).result).code).toBe(0);
    expect(numbers(await local.read())).toEqual(range(0, 1100));
  });

  it('says what it stored before a bad row, and goes on from there', async () => {
    const { url, local } = await site();
    const file = fileOf('a.csv', `${csvOf(0, 9000)}many\n9000\n`);
    const failed = await orcastream('append', 't', file, '--url', url, '--json');
    expect(failed.stderr).toMatch(
      /line 9002.*"many".*--skip-bad.*\nStored so far: the first 8,192 rows.*--resume-after 8192\n$/,
    );
    expect([failed.code, JSON.parse(failed.stdout).resumeAfter, (await local.read()).length]).toEqual([1, 8192, 8192]);
    const resumed = await orcastream('append', 't', file, '--url', url, '--resume-after', '8192', '--skip-bad');
    expect(resumed).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/appended 809 rows.*\nskipped 1 bad row\n/),
    });
    expect(numbers(await local.read())).toEqual(range(0, 9001));
  });

  it('says how many rows are in doubt when the server never answers', async () => {
    const { remote, link } = await site({ retryTimeout: 0 });
    link.lostAnswers = 1;
    const terminal = { stdout: new PassThrough(), stderr: new PassThrough() };
    await expect(append(remote, 't', [fileOf('a.csv', csvOf(0, 2))], {}, terminal)).rejects.toThrow(
      /^no connection.*\nThe first 2 rows may be stored/,
    );
  });

  it('keeps within the limits of the server', async () => {
    const { url, local } = await site({ serveOptions: { limits: { appendRows: 3 } } });
    expect((await orcastream('append', 't', fileOf('a.csv', csvOf(0, 10)), '--url', url)).code).toBe(0);
    expect(numbers(await local.read())).toEqual(range(0, 10));
  });

  it.each([
    ['a later file that is missing', (file) => [file, `${file}.gone.csv`], /gone\.csv: no such file/],
    ['a later file of no known format', (file) => [file, fileOf('b.xlsx', 'x')], /Save the sheet as CSV/],
    ['a misspelt column', () => [fileOf('b.csv', 'nn\n1\n')], /no column "n"/],
    ['a count beyond the input', (file) => [file, '--resume-after', '3'], /beyond the 2 rows of the input/],
    ['a bad row on standard input', () => ['-'], /standard input, line 1/],
  ])('stores nothing for %s', async (_, argsOf, message) => {
    const { url, local } = await site();
    const args = ['append', 't', ...argsOf(fileOf('a.csv', csvOf(0, 2))), '--url', url];
    const { code, stderr } = await started(args, { stdin: '{"n":"x"}\n' }).result;
    expect([code, (await local.read()).length]).toEqual([1, 0]);
    expect(stderr).toMatch(message);
    expect(stderr).toMatch(/\nNothing was appended\.\n$/);
  });

  it('takes an empty input as no rows, and a file without a header by the order of the columns', async () => {
    const { url, local } = await site({
      schema: [
        ['2020', 'INT'],
        ['1', 'INT'],
      ],
    });
    expect((await orcastream('append', 't', '--url', url)).stderr).toBe('appended 0 rows to table "t"\n');
    await orcastream('append', 't', fileOf('a.csv', '5,6\n'), '--no-header', '--url', url);
    expect((await local.read()).toRows()).toEqual([{ 2020: 5, 1: 6 }]);
  });
});
