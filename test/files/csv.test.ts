import { gzipSync } from 'node:zlib';
import { extractSchema, loadFile } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { fileOf, rowsOf, sortOut } from './support.js';

const csv = (content, options) => rowsOf('a.csv', content, options);
const cell = async (type, text, options) => (await csv(`x\tk\n${text}\tk\n`, { schema: { x: type }, ...options }))[0].x;

const SCHEMA = { date: 'DATE', code: 'STRING', name: 'STRING', price: 'DOUBLE' };
const CLEAN = 'date,code,name,price\n2022-02-20,000001,Café €,1234.5\n2022-03-04,600519,,-0.25\n';
const ROWS = [
  { date: '2022-02-20', code: '000001', name: 'Café €', price: 1234.5 },
  { date: '2022-03-04', code: '600519', name: null, price: -0.25 },
];

describe('a file as people save it', () => {
  const semicolons = CLEAN.replaceAll(',', ';');
  it.each([
    ['clean', CLEAN],
    ['a byte-order mark', `\ufeff${CLEAN}`],
    ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
    ['UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le')],
    ['Windows-1252', Buffer.from(CLEAN.replace('€', '\x80'), 'latin1')],
    ['gzip', gzipSync(CLEAN)],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['CR', CLEAN.replaceAll('\n', '\r')],
    ['no last line break', CLEAN.trimEnd()],
    ['tabs', CLEAN.replaceAll(',', '\t')],
    ['decimal commas', semicolons.replaceAll('.', ',')],
    ['grouped thousands', semicolons.replaceAll('.', ',').replace('1234', '1.234')],
    ["Excel's delimiter line", `sep=;\n${semicolons}`],
    ['blank rows', `\n${CLEAN.replaceAll('\n', '\n\n,,,\n')}`],
    ['a title', `Prices, February\n\n${CLEAN}`],
    ['a title padded to the width', `Prices,,,\n,,,\n${CLEAN}`],
    ['notes above the header', `Account,1234\n# a, b, c, d\n${CLEAN}`],
    ['spaces around cells', CLEAN.replaceAll(',', ' , ')],
    ['a delimiter after each row', CLEAN.replaceAll('\n', ',\n')],
    ['everything quoted', CLEAN.replace(',,', ',null,').replace(/[^,\n]+/g, '"$&"')],
    ['NA', CLEAN.replace(',,', ',NA,')],
    ["Excel's guarded codes", CLEAN.replace('000001', '="000001"')],
    ['a negative number in brackets', CLEAN.replace('-0.25', '(0.25)')],
    ['the header again', CLEAN.replace('\n2022-03', '\ndate,code,name,price\n2022-03')],
    ['the header again, after a byte-order mark', CLEAN.replace('\n2022-03', '\n\ufeffdate,code,name,price\n2022-03')],
    ['a title with as many cells as the table', `Prices, Shanghai, February 20, 2022\n\n${CLEAN}`],
    ['one compact date among others', CLEAN.replace(/-(\d\d)-/, '$1')],
    ['dotted dates', CLEAN.replace(/-(\d\d)-/g, '.$1.')],
    ['compact dates', CLEAN.replace(/-(\d\d)-/g, '$1')],
    ['dates that show the day comes first', CLEAN.replace(/(\d{4})-(\d\d)-(\d\d)/g, '$3/$2/$1')],
    ['dates that show the month comes first', CLEAN.replace(/(\d{4})-(\d\d)-(\d\d)/g, '$2/$3/$1')],
  ])('gives the same rows with %s', async (_, content) => {
    expect(await csv(content, { schema: SCHEMA })).toEqual(ROWS);
    expect(await csv(content)).toEqual(ROWS);
  });

  it('matches headers in any case and order, and leaves other columns out', async () => {
    expect(await csv(' PRICE ,note,Code\n1.5,x,007\n', { schema: { code: 'SYMBOL', price: 'DOUBLE' } })).toEqual([
      { code: '007', price: 1.5 },
    ]);
  });

  it('reads GBK by option, and does not take it for Windows-1252', async () => {
    const gbk = Buffer.from('name,n\n\xc9\xcf\xba\xa3,1\nA\xb9\xc9,2\n', 'latin1');
    expect((await csv(gbk, { encoding: 'gbk' })).map(({ name }) => name)).toEqual(['上海', 'A股']);
    await expect(csv(gbk)).rejects.toThrow(/a\.csv, line 2: the bytes are not UTF-8 text\. Set encoding/);
  });

  it('keeps quoted text as it is', async () => {
    expect(await csv('a,b\n"x,""y""\r\nz",5" pipe\n"NA"," b "\n')).toEqual([
      { a: 'x,"y"\r\nz', b: '5" pipe' },
      { a: 'NA', b: ' b ' },
    ]);
    expect(await csv('a,b\nNA,?\n', { nullValues: ['?'] })).toEqual([{ a: 'NA', b: null }]);
  });

  it('reads one column, also of decimal commas', async () => {
    expect(await csv('x\n1,5\n2,25\n')).toEqual([{ x: 1.5 }, { x: 2.25 }]);
    expect(await csv('name\nLee; Ann\nBo\nCy\n')).toEqual([{ name: 'Lee; Ann' }, { name: 'Bo' }, { name: 'Cy' }]);
  });

  it('does not take a first row of values for the header', async () => {
    expect(await csv('A,1.5\nB,2\n')).toEqual([
      { col_0: 'A', col_1: 1.5 },
      { col_0: 'B', col_1: 2 },
    ]);
    expect(await csv('land,2020\nA,5\n')).toEqual([{ land: 'A', 2020: 5 }]);
    const schema = { sym: 'SYMBOL', price: 'DOUBLE' };
    await expect(csv('A,1.5\nB,2\n', { schema })).rejects.toThrow(/Set header to false/);
    expect(await csv('A,1.5\n', { schema, header: false })).toEqual([{ sym: 'A', price: 1.5 }]);
  });

  it('does not take a header that is too short for a title', async () => {
    await expect(csv('a,b\nx,y,z\nq,r,s\n')).rejects.toThrow(/line 2: expected 2 cells, got 3. Set skipRows/);
  });

  it('tells a title above a blank line from a header above one', async () => {
    expect(await csv('Daily prices\n\nprice\n1.5\n')).toEqual([{ price: 1.5 }]);
    expect(await csv('Staff, by city\n\na,b,c\nx,y,z\n')).toEqual([{ a: 'x', b: 'y', c: 'z' }]);
    expect(await csv('first name,qty\n\nA,NA\nB,2\n')).toHaveLength(2);
    expect(await csv('first name,city\n\nA,Bonn\nB,Rome\n')).toHaveLength(2);
  });

  it('does not take a title that names a column for the header', async () => {
    expect(await csv('Price\nsym,price\nA,1.5\n', { schema: { price: 'DOUBLE' } })).toEqual([{ price: 1.5 }]);
  });

  it('takes the layout from options', async () => {
    expect(await csv('a:b\nc:d\n1:2\n', { skipRows: 1, delimiter: ':' })).toEqual([{ c: 1, d: 2 }]);
  });

  it('keeps a column named __proto__', async () => {
    expect(JSON.stringify(await csv('__proto__,constructor\na,1\n'))).toBe('[{"__proto__":"a","constructor":1}]');
  });
});

describe('a cell', () => {
  it.each([
    ['SECOND', '6:24:34', '06:24:34'],
    ['SECOND', '12:24:34 AM', '00:24:34'],
    ['DATE', '2022/2/20', '2022-02-20'],
    ['DATE', '03.04.2022', '2022-04-03'],
    ['DATE', 'Sun, Feb 20, 2022', '2022-02-20'],
    ['DATE', '20-Feb-22', '2022-02-20'],
    ['DATE', '2022年2月20日', '2022-02-20'],
    ['MONTH', '2022.02M', '2022-02'],
    ['TIMESTAMP', '2022-02-20T06:24:34+08:00', '2022-02-19T22:24:34.000'],
    ['TIMESTAMP', '2/20/2022 6:24:34 PM', '2022-02-20T18:24:34.000'],
    ['TIMESTAMP', '2022-02-20 06:24:34,5 UTC', '2022-02-20T06:24:34.500'],
    ['TIMESTAMP', '20220220062434', '2022-02-20T06:24:34.000'],
    ['TIMESTAMP', '1645338274000', '2022-02-20T06:24:34.000'],
    ['INT', '1 200.00', 1200],
    ['INT', '1e+05', 100000],
    ['LONG', '9007199254740993', '9007199254740993'],
    ['DOUBLE', '12,34,567.5', 1234567.5],
    ['DOUBLE', '１.５-', -1.5],
    ['CHAR', "'P'", 80],
    ['BOOL', 'Yes', true],
  ])('of %s reads %s', async (type, text, value) => {
    expect(await cell(type, text)).toBe(value);
  });

  it.each([
    ['INT', '1.5'],
    ['INT', '2147483648'],
    ['INT', '0x10'],
    ['LONG', '1.23457E+11'],
    ['DOUBLE', '1e999'],
    ['DOUBLE', '$5'],
    ['DATE', '2022-02-30'],
    ['DATE', '44612'],
    ['DATE', '2022.5'],
    ['DATE', '2022-02-20 06:00:00'],
    ['TIMESTAMP', '1645338274'],
    ['TIMESTAMP', '2022-02-20 06:24:34.0001'],
    ['TIMESTAMP', '2022-02-20 06:24:34 EST'],
    ['TIME', '93100000'],
  ])('of %s refuses %s', async (type, text) => {
    const failure = await cell(type, text).catch((error) => error);
    expect(failure.code).toBe('INVALID_VALUE');
    expect(failure.message).toContain(`a.csv, line 2, column "x": expected ${type}`);
    expect(failure.message).toContain(`got "${text}"`);
  });

  it('that is ambiguous stops the read, also one that skips bad rows, and names the option', async () => {
    const path = fileOf('a.csv', 'day,n\n03/04/2022,1\n');
    await expect(sortOut(path)).rejects.toThrow(
      /line 2, column "day": .*ambiguous.* Set dateOrder to "DMY" for 2022-04-03 or "MDY" for 2022-03-04/,
    );
    expect((await loadFile(path, { dateOrder: 'MDY' })).toJSON()).toEqual([{ day: '2022-03-04', n: 1 }]);
    await expect(csv('k;n\na;1.234\n')).rejects.toThrow(/1\.234 with a decimal point and 1234 with .* Set decimal/);
    await expect(csv('k,n\na,"1,234"\n')).rejects.toThrow(/Set decimal/);
    expect(await csv('k;n\na;1.234\n', { decimal: ',' })).toEqual([{ k: 'a', n: 1234 }]);
    expect(await csv('k;n\n0,5;1.234\n')).toEqual([{ k: 0.5, n: 1234 }]);
  });
});

describe('inference', () => {
  it.each([
    ['INT', '1', 'NA'],
    ['LONG', '1', '3000000000'],
    ['DOUBLE', '1', '2.5'],
    ['STRING', '10', '007'],
    ['STRING', '9007199254740993', '2.5'],
    ['STRING', '1', '99999999999999999999'],
    ['STRING', '(1)', '(2)'],
    ['STRING', '1.2.10', '1.3.11'],
    ['STRING', '03/04/2022', 'soon'],
    ['SYMBOL', 'A', 'A'],
    ['BOOL', 'TRUE', 'false'],
    ['MONTH', '2022-02', '2022-03'],
    ['DATETIME', '2022-02-20', '2022-02-20 06:24'],
    ['TIMESTAMP', '2022-02-20 06:24:34', '2100-01-01 00:00:00'],
    ['NANOTIMESTAMP', '2022-02-20 06:24:34.5', '2022-02-20 06:24:34.000001'],
    ['TIME', '6:24', '6:24:34.5'],
  ])('gives %s for %s and %s', async (type, first, second) => {
    const path = fileOf('a.csv', `x,k\n${first},a\n${second},b\n`);
    expect((await loadFile(path)).schema.x).toBe(type);
  });

  it('looks at every row, and can be overruled', async () => {
    const path = fileOf('a.csv', `orderId,n\n${'20220220,1\n'.repeat(120_000)}20220221,1.5\n`);
    expect(Object.fromEntries(await extractSchema(path))).toEqual({ orderId: 'INT', n: 'DOUBLE' });
    expect(await csv('a,b,c\n1,2,3\n', { columns: ['C', 0], types: { a: 'STRING' } })).toEqual([{ c: 3, a: '1' }]);
  });
});

describe('a bad line', () => {
  const schema = { k: 'STRING', n: 'INT' };

  it('is set aside with its bytes, line and reason, and spares its neighbours', async () => {
    const lines = ['k,n', '"a\nb",1', 'c,x', '', 'd', 'e,2,3', '"f,4', 'g,5', '"h"i,6', '\xff\xfe,7', '"j",8'];
    const { rows, bad } = await sortOut(fileOf('a.csv', Buffer.from(lines.join('\r\n'), 'latin1')), { schema });
    expect(rows.map(({ n }) => n)).toEqual([1, 5, 8]);
    expect(bad).toEqual([
      { position: 'line 4', bytes: 'c,x', reason: expect.stringMatching(/^column "n": expected INT .* got "x"$/) },
      { position: 'line 6', bytes: 'd', reason: 'expected 2 cells, got 1.' },
      { position: 'line 7', bytes: 'e,2,3', reason: expect.stringContaining('got 3') },
      { position: 'line 8', bytes: '"f,4', reason: expect.stringContaining('never closed') },
      { position: 'line 10', bytes: '"h"i,6', reason: expect.stringContaining('follows the closing quote') },
      { position: 'line 11', bytes: '\xff\xfe,7', reason: expect.stringContaining('not UTF-8') },
    ]);
  });

  it.each([20, 700_000])('of %i bytes that is over the limit is passed without being held', async (length) => {
    const path = fileOf('a.csv', `k,n\na,1\n${'x'.repeat(length)},2\nb,3\nc,x\n`);
    const { rows, bad } = await sortOut(path, { schema, maxLineBytes: 10 });
    expect(rows.map(({ n }) => n)).toEqual([1, 3]);
    expect(bad).toMatchObject([
      { position: 'line 3', reason: expect.stringContaining('maxLineBytes') },
      { position: 'line 5' },
    ]);
  });
});

describe('a file that cannot be read', () => {
  it.each([
    ['a,prize\n1,2\n', { schema: { a: 'INT', price: 'INT' } }, /no column "price"\. Did you mean "prize"\?/],
    ['a,a\n1,2\n', { schema: { a: 'INT' } }, /columns 1 and 2 of the file are both named "a"/],
    ['', {}, /the file is empty/],
    ['PK\x03\x04', {}, /Excel workbook/],
    [gzipSync(CLEAN).subarray(0, 40), {}, /gzip data is damaged or cut short/],
    [CLEAN, { delimeter: ';' }, /unknown option "delimeter"\. Did you mean "delimiter"\?/],
    [CLEAN, { rowNum: 1 }, /option rowNum is for hdf5 files, and this is csv/],
  ])('says why (%#)', async (content, options, message) => {
    await expect(csv(content, options)).rejects.toThrow(message);
  });
});
