import { OrcaError, show } from '../../base/errors.js';
import type { Field, Fields } from '../../data/schema.js';
import { isArray, isText, type Scalar } from '../../data/types.js';
import { jsonParser, tryJson } from '../json/values.js';
import { matchColumns } from '../match-columns.js';
import type { FormatOptions } from '../options.js';
import type { Input, Reader } from '../reader.js';
import { streamAfter } from '../resume.js';
import { strictly, textParser, type CellStyle, type TextParser } from '../text/cells.js';
import { openText } from '../text/encoding.js';
import { TypeGuess } from '../text/infer.js';
import { limitOf, readRows, visitRecords, type RowParser, type TextBody } from '../text/read-rows.js';
import { findLayout, type Layout } from './layout.js';
import { nullTest } from './nulls.js';
import { csvFramer, isBlank, splitCells, type Cells } from './syntax.js';

const BYTE_ORDER_MARK = 0xfeff;
const TOTAL = /^(?:(?:grand )?totals?|sum|summe|gesamt|合计|总计):?$/i;

export const reader: Reader = {
  async columns(input, options) {
    const body = await openCsv(input, options);
    if (!body) return [];
    const { names, styles } = body.layout;
    const guesses = names.map((name, position) => new TypeGuess(name, styles[position]));
    const isNull = nullTest(undefined, options.nullValues);
    let last: { texts: readonly string[]; line: number } | undefined;
    await visitRecords(body, limitOf(options), (record, line) => {
      const texts = isHeader(record, body.layout.header) ? undefined : cellsOf(record, body.layout)?.texts;
      if (!texts) return;
      last = { texts, line };
      for (let position = 0; position < names.length; position++) {
        const text = texts[position].trim();
        if (!isNull(text, false)) guesses[position].addCell(text, line);
      }
    });
    return names.map((name, position) => {
      const guess = guesses[position];
      return {
        name,
        type: () => guess.result() ?? 'STRING',
        note: guess.note() ?? (last && totalNote(last.texts[position], last.line)),
      };
    });
  },

  async *read(input, request) {
    const body = await openCsv(input, request.options, request.fields);
    if (body) request.checkNames?.(body.layout.names);
    if (body) yield* readRows(body, rowParser(body.layout, request.fields, request.options), request, input.isGrowing);
    // Fails, since a file without rows cannot be the one that rows were read from.
    else if (request.cursor) await streamAfter((offset) => input.stream(offset), request.cursor).next();
  },
};

async function openCsv(
  input: Input,
  options: FormatOptions,
  fields?: Fields,
): Promise<(TextBody & { layout: Layout }) | undefined> {
  const leastLines = (options.skipRows ?? 0) + (options.header === false ? 1 : 2);
  const text = await openText(input, { encoding: options.encoding, mayBeWestern: true, leastLines });
  const layout = findLayout(text, options, fields);
  return layout && { text, layout, start: layout.start, framer: csvFramer(layout.delimiter, limitOf(options)) };
}

function totalNote(lastCell: string, line: number): string | undefined {
  return TOTAL.test(lastCell)
    ? `has ${show(lastCell)} on line ${line}: a row of totals is read like any other.`
    : undefined;
}

/** Where files were joined, each brings its header, and perhaps its byte-order mark. */
function isHeader(record: string, header: string | undefined): boolean {
  return header === (record.charCodeAt(0) === BYTE_ORDER_MARK ? record.slice(1) : record);
}

/** Undefined for a record that holds no row. */
function cellsOf(record: string, { delimiter, names, isHeaderShort }: Layout): Cells | undefined {
  const cells = splitCells(record, delimiter);
  if (isBlank(cells)) return undefined;
  const { length } = cells.texts;
  if (length === names.length || (length > names.length && !cells.texts.slice(names.length).some(Boolean)))
    return cells;
  const forMore = isHeaderShort
    ? ' Set skipRows if a title stands above the header.'
    : ' Put a cell that holds the delimiter in quotes.';
  const remedy = length > names.length ? forMore : '';
  throw new OrcaError('INVALID_VALUE', `expected ${names.length} cells, got ${length}.${remedy}`);
}

function rowParser(layout: Layout, fields: Fields, options: FormatOptions): RowParser {
  const positions = matchColumns(fields, layout.names, options.allowMissingColumns);
  const parsers = fields.map((field, i) => strictly(field, cellParser(field, layout.styles[positions[i]] ?? {})));
  const nullTests = fields.map(({ type }) => nullTest(type, options.nullValues));
  const keepsSpaces = fields.map(({ type }) => isText(type));
  const row = new Array<Scalar>(fields.length).fill(null);
  // Where every column is text, a row may really hold the names.
  const repeatedHeader = keepsSpaces.every(Boolean) ? undefined : layout.header;
  return (record) => {
    const cells = isHeader(record, repeatedHeader) ? undefined : cellsOf(record, layout);
    if (!cells) return undefined;
    for (let i = 0; i < row.length; i++) {
      const position = positions[i];
      if (position < 0) continue;
      const isQuoted = position < cells.quoted.length && cells.quoted[position];
      const text = isQuoted && !keepsSpaces[i] ? cells.texts[position].trim() : cells.texts[position];
      row[i] = nullTests[i](text, isQuoted && !layout.quotesAll) ? null : parsers[i](text);
    }
    return row;
  };
}

function cellParser({ type }: Field, style: CellStyle): TextParser {
  if (!isArray(type)) return textParser(type, style);
  const parse = jsonParser(type, style);
  return (text) => parse(tryJson(text) ?? text);
}
