import { join } from 'node:path';
import { saveFile } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { everyType, fileOf, scratch } from '../files/support.js';
import { orcastream } from './support.js';

const sample = () => fileOf('a.csv', 'code;name;price\n000001;上海;10,5\n000002;=\x1b[0m;\n');

describe('orcastream read', () => {
  it('prints a table, in which no text controls the terminal', async () => {
    const table = [
      'code    name      price',
      '------  --------  -----',
      '000001  上海       10.5',
      '000002  =\\x1b[0m',
      '',
    ];
    expect(await orcastream('read', sample())).toEqual({ code: 0, stdout: table.join('\n'), stderr: '' });
  });

  it('prints JSON Lines with the values of toJSON', async () => {
    const path = join(scratch(), 'a.parquet');
    await saveFile(everyType(), path);
    const { stdout } = await orcastream('read', path, '--format', 'jsonl', '--limit', '2');
    expect(stdout.trimEnd().split('\n').map(JSON.parse)).toEqual(everyType().toJSON().slice(0, 2));
  });

  it.each([
    ['a row of units', 'qty\npcs\n1\n2\n', /"qty" is read as text because of "pcs" on line 2\. Set --types/],
    ['a late word', `a,qty\n${'x,1\n'.repeat(20_000)}x,many\n`, /"qty" .* "many" on line 20002/],
    ['a currency sign', 'sym,price\nA,$1.50\nB,$2\n', /"price" .* "\$1\.50" on line 2: numbers have no currency/],
    ['a row of totals', 'sym,qty\nA,1\nB,2\nTotal,3\n', /"sym" has "Total" on line 4: a row of totals/],
    ['nothing of codes and words', 'code,name\n600000,a\n600001,7\n000001,a\n', /^$/],
  ])('notes %s, and goes on', async (_, content, note) => {
    const { code, stderr } = await orcastream('read', fileOf('a.csv', content), '--schema');
    expect([code, stderr]).toEqual([0, expect.stringMatching(note)]);
  });

  it('prints CSV', async () => {
    const args = ['read', sample(), '--format', 'csv', '--columns', 'name,price'];
    expect((await orcastream(...args)).stdout).toBe("name,price\n上海,10.5\n'=\x1b[0m,\n");
    expect((await orcastream(...args, '--no-escape-formulas')).stdout).toContain('\n=');
  });

  it('prints the schema', async () => {
    const { stdout } = await orcastream('read', sample(), '--schema', '--format', 'csv', '--types', 'code:int');
    expect(stdout).toBe('name,type\ncode,INT\nname,STRING\nprice,DOUBLE\n');
  });

  it('reads binary records by their layout', async () => {
    const path = fileOf('a.dat', Buffer.from('41000001', 'hex'));
    const flags = ['--input-format', 'records', '--layout', 'k:SYMBOL:2,n:SHORT', '--byte-order', 'big'];
    expect((await orcastream('read', path, '--format', 'jsonl', ...flags)).stdout).toBe('{"k":"A","n":1}\n');
  });

  it('fails on a bad line, or reports it and goes on', async () => {
    const path = fileOf('a.csv', 'a,b\n1,2\n3\n4,5\n');
    expect(await orcastream('read', path)).toEqual({
      code: 1,
      stdout: '',
      stderr: `orcastream: ${path}, line 3: expected 2 cells, got 1. (--skip-bad leaves out such rows)\n`,
    });
    expect(await orcastream('read', path, '--skip-bad', '--format', 'csv')).toEqual({
      code: 0,
      stdout: 'a,b\n1,2\n4,5\n',
      stderr: `skipped ${path}, line 3: expected 2 cells, got 1.\nskipped 1 bad row\n`,
    });
  });

  it('names the flag that settles an ambiguous file', async () => {
    const path = fileOf('a.csv', 'day\n03/04/2022\n');
    expect((await orcastream('read', path)).stderr).toContain('Set --date-order to "DMY"');
    expect((await orcastream('read', path, '--date-order', 'DMY')).stdout).toContain('2022-04-03');
  });

  it.each([
    [['read', 'missing.csv'], 1, /^orcastream: missing\.csv: no such file or directory\n$/],
    [['read', 'a.csv', '--format', 'xml'], 2, /Allowed choices are table, jsonl, csv/],
    [['read', 'a.csv', '--limit', 'few'], 2, /Expected a whole number/],
    [['raed'], 2, /Did you mean read\?/],
    [[], 2, /^Usage: orcastream/],
  ])('%j exits with %i and a message', async (args, code, message) => {
    expect(await orcastream(...args)).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
  });
});
