/** Learns from the head of a CSV file how it is written: its delimiter, its header, and its numbers and dates. */
import { OrcaError } from '../../base/errors.js';
import { MAX_COLUMNS, namesOf, type Fields } from '../../data/schema.js';
import { isRowFault } from '../bad-rows.js';
import type { FormatOptions } from '../options.js';
import type { Cursor } from '../reader.js';
import type { CellStyle } from '../text/cells.js';
import { HEAD_BYTES, type TextInput } from '../text/encoding.js';
import { atLine, cursorAfter, limitOf } from '../text/read-rows.js';
import { lineFramer, RecordCutter, type TextRecord } from '../text/records.js';
import { columnStyles } from '../text/styles.js';
import { firstTableRow, isData, rowNaming, usualWidth, type Rows } from './header.js';
import { csvFramer, isBlank, splitCells } from './syntax.js';

/** In the order in which they win a tie. A file with both semicolons and commas in every row has decimal commas. */
const DELIMITERS = ['\t', ';', ',', '|'];
const ROWS_FOR_DELIMITER = 200;
/** A head of very short or broken lines would otherwise take seconds to study. */
const ROWS_FOR_LAYOUT = 100_000;
const MOST_FAULTS = 1000;

export interface Layout {
  readonly delimiter: string;
  readonly names: readonly string[];
  /** The header's text, which stands again wherever files were joined. */
  readonly header: string | undefined;
  /** True when even names and numbers are quoted, so that quotes say nothing about a cell. */
  readonly quotesAll: boolean;
  /** True when most rows have more cells than the header, which may then be a title. */
  readonly isHeaderShort: boolean;
  readonly styles: readonly CellStyle[];
  readonly start: Cursor;
}

interface Sample {
  readonly delimiter: string;
  readonly rows: Rows;
  readonly records: readonly TextRecord[];
  readonly quotesAll: boolean;
  /** The first record that could not be read. */
  readonly fault?: { line: number; error: unknown };
}

/** Undefined for a file without a row. `fields` are those that the caller expects, if it has a schema. */
export function findLayout(text: TextInput, options: FormatOptions, fields?: Fields): Layout | undefined {
  const hinted = /^"?sep=(\p{ASCII})"?[\r\n]/iu.exec(text.head.toString('latin1', 0, 8))?.[1];
  const top = skipLines(text.head, options.skipRows ?? (hinted ? 1 : 0));
  const sampleWith = (delimiter: string, count: number): Sample =>
    takeSample(text, delimiter, { limit: limitOf(options), top, count });
  const samples = (): Sample[] => DELIMITERS.map((delimiter) => sampleWith(delimiter, ROWS_FOR_DELIMITER));
  const delimiter = options.delimiter ?? hinted ?? bestDelimiter(samples(), fields);
  const { rows, records, quotesAll, fault } = sampleWith(delimiter, ROWS_FOR_LAYOUT);

  const naming = fields && options.header !== false ? rowNaming(rows, fields) : undefined;
  const followsGap = (row: number): boolean => row < records.length && records[row].line > records[row - 1].nextLine;
  const first = options.skipRows !== undefined ? 0 : naming?.named ? naming.index : firstTableRow(rows, followsGap);
  const isCertain = naming && naming.named === fields?.length;
  const mayLackHeader = !isCertain && options.header !== false;
  if (fault && (rows.length === 0 || (mayLackHeader && fault.line < (records[first]?.line ?? Infinity)))) {
    throw atLine(fault.line, fault.error);
  }
  if (rows.length === 0) return undefined;
  const table = rows.slice(first);
  const hasHeader = options.header ?? (Boolean(naming?.named) || !isData(table));
  const body = hasHeader ? table.slice(1) : table;
  const names = hasHeader ? headerNames(table[0], body) : positionalNames(usualWidth(body).width, options, fields);
  if (names.length > MAX_COLUMNS) {
    throw new OrcaError('LIMIT_EXCEEDED', `${names.length} columns are more than the limit of ${MAX_COLUMNS}`);
  }
  const record = records[first];
  return {
    delimiter,
    names,
    quotesAll,
    isHeaderShort: hasHeader && table[0].length < usualWidth(body).width,
    header: hasHeader && names.length > 1 ? text.decode(record.bytes, record.start, record.end) : undefined,
    styles: columnStyles(columnsOf(body, names.length), options, delimiter === ';' ? ',' : '.'),
    start: hasHeader ? cursorAfter(record) : first > 0 ? cursorAfter(records[first - 1]) : top,
  };
}

function skipLines(head: Buffer, count: number): Cursor {
  let offset = 0;
  for (let line = 0; line < count; line++) {
    if (offset >= HEAD_BYTES / 2) throw new OrcaError('LIMIT_EXCEEDED', 'option skipRows passes over 512 KiB at most');
    if (offset === head.length) break;
    offset = lineFramer.frame(head, offset, true)!.next;
  }
  return { offset, line: count + 1, check: '' };
}

function takeSample(text: TextInput, delimiter: string, rules: { limit: number; top: Cursor; count: number }): Sample {
  const cutter = new RecordCutter(csvFramer(delimiter, rules.limit), Infinity, rules.top);
  const rows: string[][] = [];
  const records: TextRecord[] = [];
  let quotesAll = true;
  let fault: Sample['fault'];
  let faults = 0;
  for (const record of cutter.cut(text.head.subarray(rules.top.offset), true)) {
    try {
      const cells = splitCells(text.decode(record.bytes, record.start, record.end), delimiter);
      if (isBlank(cells)) continue;
      // Copies: were the originals kept, V8 would learn to make those of every later row in its old generation.
      records.push({ ...record });
      quotesAll &&= cells.texts.every((cell, i) => cell === '' || cells.quoted[i]);
      if (rows.push([...cells.texts]) >= rules.count) break;
    } catch (error) {
      if (!isRowFault(error)) throw error;
      fault ??= { line: record.line, error };
      if (++faults === MOST_FAULTS) break;
    }
  }
  return { delimiter, rows, records, quotesAll, fault };
}

function bestDelimiter(samples: readonly Sample[], fields: Fields | undefined): string {
  const scored = samples.map(({ delimiter, rows }) => {
    const { width, count } = usualWidth(rows);
    // One column of decimal commas splits evenly, but leaves no header.
    const splits = width > 1 && !(rows[0].length === 1 && width === 2 && isData(rows.slice(1)));
    return { delimiter, named: fields ? rowNaming(rows, fields).named : 0, count: splits ? count : 0 };
  });
  return scored.sort((a, b) => b.named - a.named || b.count - a.count)[0].delimiter;
}

/** Columns without a name are numbered. Those at the end are left out where they hold nothing either. */
function headerNames(header: readonly string[], body: Rows): string[] {
  const names = header.map((name) => name.trim());
  while (names.length > 1 && !names.at(-1) && body.every((row) => !row[names.length - 1])) names.pop();
  return names.map((name, position) => name || `col_${position}`);
}

function positionalNames(width: number, options: FormatOptions, fields: Fields | undefined): string[] {
  const numbered = Array.from({ length: width }, (_, position) => `col_${position}`);
  if (!fields || fields.every(({ name }) => numbered.includes(name))) return numbered;
  if (options.header === false) return namesOf(fields);
  const remedy = "Set header to false to take the schema's columns by position.";
  throw new OrcaError('UNKNOWN_COLUMN', `the file starts with values, and no row names its columns. ${remedy}`);
}

function columnsOf(rows: Rows, width: number): string[][] {
  const whole = rows.filter(({ length }) => length >= width);
  return Array.from({ length: width }, (_, position) => whole.map((row) => row[position]));
}
