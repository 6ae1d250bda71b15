import { loadFile } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { fileOf, rowsOf, sortOut } from './support.js';

const ROWS = [
  { sym: 'a"]}\\', n: 1 },
  { sym: 'é', n: null },
];
const LINES = ROWS.map((row) => JSON.stringify(row)).join('\n');

describe('JSON', () => {
  it.each([
    ['lines', LINES],
    ['lines with CRLF, blanks and a byte-order mark', `\ufeff${LINES.replace('\n', '\r\n \r\n')}\r\n`],
    ['an array', JSON.stringify(ROWS)],
    ['an indented array in UTF-16', Buffer.from(`\ufeff${JSON.stringify(ROWS, null, 2)}`, 'utf16le')],
    ['indented objects', ROWS.map((row) => JSON.stringify(row, null, 2)).join('\n')],
    ["Python's NaN", LINES.replace('null', 'NaN')],
    ['keys in another case, or missing', LINES.replace('"sym":"é","n":null', '"SYM":"é"')],
  ])('is read as %s', async (_, content) => {
    expect(await rowsOf('a.json', content)).toEqual(ROWS);
    expect(await rowsOf('a.jsonl', content, { schema: { sym: 'SYMBOL', n: 'INT' } })).toEqual(ROWS);
  });

  it('keeps all 64 bits of an integer, and digits inside text', async () => {
    const batch = await loadFile(fileOf('a.jsonl', '{"id":9007199254740993,"s":"x:9007199254740993, NaN"}'));
    expect(batch.toRows()).toEqual([{ id: 9007199254740993n, s: 'x:9007199254740993, NaN' }]);
  });

  it('infers arrays and times, and keeps codes, objects and mixed values as text', async () => {
    const text = '{"a":[1,2.5],"t":"2022-02-20T06:24:34.5Z","c":"12","o":{"x":1},"m":1}\n{"m":"x","late":true}';
    const batch = await loadFile(fileOf('a.jsonl', text));
    expect(batch.schema).toEqual({
      a: 'DOUBLE[]',
      t: 'TIMESTAMP',
      c: 'STRING',
      o: 'STRING',
      m: 'STRING',
      late: 'BOOL',
    });
    expect(batch.toJSON()[0]).toMatchObject({ c: '12', o: '{"x":1}', m: '1' });
  });

  it('sets broken JSON, bad UTF-8 and a wrong type aside', async () => {
    const lines = ['{"n":1}', '{"n":', '{"n":"\xff"}', '{"n":1.5}', '7', '{"n":"2"}'];
    const { rows, bad } = await sortOut(fileOf('a.jsonl', Buffer.from(lines.join('\n'), 'latin1')), {
      schema: { n: 'INT' },
    });
    expect(rows).toEqual([{ n: 1 }, { n: 2 }]);
    expect(bad.map(({ position, bytes }) => [position, bytes])).toEqual(
      [1, 2, 3, 4].map((i) => [`line ${i + 1}`, lines[i]]),
    );
    expect(bad.map(({ reason }) => reason).join('|')).toMatch(
      /not valid JSON.*\|.*not UTF-8.*\|column "n".*\|.*object/,
    );
  });

  it('names the line of a bad element of an array', async () => {
    const { rows, bad } = await sortOut(fileOf('a.json', '[\n{"n":\n1},\r\n{"n":x},\n{"n":2}]'), {
      schema: { n: 'INT' },
    });
    expect([rows, bad]).toMatchObject([[{ n: 1 }, { n: 2 }], [{ position: 'line 4', bytes: '{"n":x}' }]]);
  });

  it('refuses an array that is cut short, and text that is no JSON', async () => {
    await expect(rowsOf('a.json', '[{"n":1},\n')).rejects.toThrow(/never closed/);
    await expect(rowsOf('a.json', 'hello')).rejects.toThrow(/a\.json, line 1: not valid JSON/);
  });

  it('refuses a column that no object has, unless that is allowed', async () => {
    const schema = { sym: 'SYMBOL', m: 'INT' };
    await expect(rowsOf('a.jsonl', LINES, { schema })).rejects.toThrow(/no column "m"\. Did you mean "n"\?/);
    expect((await rowsOf('a.jsonl', LINES, { schema, allowMissingColumns: true }))[1]).toEqual({ sym: 'é', m: null });
  });
});
