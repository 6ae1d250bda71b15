/**
 * CSV as in RFC 4180, with what real files add: any line ending, spaces around cells, a quote inside an unquoted
 * cell, and Excel's `="000001"`. A quote opens a cell only at the cell's start.
 */
import { OrcaError, show } from '../../base/errors.js';
import { CR, frameAt, isLineBreak, LF, lineFramer, QUOTE, type Frame, type Framer } from '../text/records.js';

const SPACE = 0x20;
const EQUALS = 0x3d;
const TAB = 0x09;
const NONE_QUOTED: readonly boolean[] = [];

/** A quote that is never closed spoils its own line only: that line becomes the record, and fails to split. */
export function csvFramer(delimiter: string, limit: number): Framer {
  const separator = delimiter.charCodeAt(0);
  const isPadding = (byte: number): boolean => byte !== separator && (byte === SPACE || byte === TAB);

  const opensCell = (bytes: Buffer, start: number, at: number): boolean => {
    while (at > start && isPadding(bytes[at - 1])) at--;
    return at === start || bytes[at - 1] === separator;
  };
  const endsCell = (bytes: Buffer, at: number): boolean => {
    while (isPadding(bytes[at])) at++;
    return at === bytes.length || bytes[at] === separator || bytes[at] === LF || bytes[at] === CR;
  };

  const frame = (bytes: Buffer, start: number, isLast: boolean): Frame | undefined => {
    let breaks = 0;
    let at = start;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte > QUOTE) continue;
      if (byte === LF || byte === CR) break;
      if (byte !== QUOTE || !opensCell(bytes, start, at)) continue;
      for (at++; at < bytes.length && (bytes[at] !== QUOTE || bytes[++at] === QUOTE); at++) {
        if (isLineBreak(bytes, at)) breaks++;
      }
      const isClosed = at < bytes.length || (isLast && bytes[at - 1] === QUOTE);
      if (!isClosed && !isLast && at - start <= limit) return undefined;
      if (!isClosed || !endsCell(bytes, at)) return lineFramer.frame(bytes, start, isLast);
      at--;
    }
    const whole = frameAt(bytes, at, breaks, isLast);
    return !whole && at - start > limit ? lineFramer.frame(bytes, start, isLast) : whole;
  };
  return { isLineBased: true, frame };
}

export interface Cells {
  /** Without the spaces around them, unless they were quoted. */
  readonly texts: string[];
  /** True at the position of each quoted cell. */
  readonly quoted: readonly boolean[];
}

export function splitCells(record: string, delimiter: string): Cells {
  const texts: string[] = [];
  let quoted: boolean[] | undefined;
  for (let start = 0; start <= record.length;) {
    let end = endOfCell(record, delimiter, start);
    let text = record.slice(start, end).trim();
    if (text.charCodeAt(0) === QUOTE) {
      const open = record.indexOf('"', start);
      const close = closingQuote(record, open, texts.length);
      end = endOfCell(record, delimiter, close);
      const rest = record.slice(close + 1, end).trim();
      if (rest) throw badQuote(`${show(rest)} follows the closing quote of cell ${texts.length + 1}`);
      text = record.slice(open + 1, close).replaceAll('""', '"');
      (quoted ??= [])[texts.length] = true;
    }
    texts.push(text.charCodeAt(0) === EQUALS ? text.replace(/^="([^"]*)"$/, '$1') : text);
    start = end + 1;
  }
  return { texts, quoted: quoted ?? NONE_QUOTED };
}

function endOfCell(record: string, delimiter: string, from: number): number {
  const end = record.indexOf(delimiter, from);
  return end < 0 ? record.length : end;
}

function closingQuote(record: string, open: number, cell: number): number {
  let close = record.indexOf('"', open + 1);
  while (close >= 0 && record.charCodeAt(close + 1) === QUOTE) close = record.indexOf('"', close + 2);
  if (close < 0) throw badQuote(`the quote that opens cell ${cell + 1} is never closed`);
  return close;
}

function badQuote(fault: string): OrcaError {
  return new OrcaError('INVALID_VALUE', `${fault}. A quote inside a quoted cell is written twice.`);
}

/** A row of nothing but delimiters, or the end-of-file mark of DOS. A quoted empty cell makes a row of nulls. */
export function isBlank({ texts, quoted }: Cells): boolean {
  return quoted.length === 0 && texts[0].length <= 1 && texts.every((text) => text === '' || text === '\x1a');
}
