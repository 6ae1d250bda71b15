import type { Writable } from 'node:stream';
import type { Batch } from '../index.js';
import { print, printable } from './command.js';

const NUMBER_TYPES = new Set(['CHAR', 'SHORT', 'INT', 'LONG', 'FLOAT', 'DOUBLE']);
/** One long cell must not push every row apart. */
const WIDEST_PADDING = 60;
const DOUBLE_WIDTH =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\u3000-\u303f\uff01-\uff60]/u;

/** Prints aligned columns. Rows are printed as they come, so the first batch sets the widths. A null is blank. */
export async function printTable(batches: Iterable<Batch> | AsyncIterable<Batch>, stream: Writable): Promise<void> {
  let widths: number[] | undefined;
  for await (const batch of batches) {
    const { columnNames: names, schema } = batch;
    const rows = batch.toJSON().map((row) => names.map((name) => cellText(row[name])));
    if (!widths) {
      const header = names.map(printable);
      widths = header.map((name, i) => rows.reduce((most, row) => Math.max(most, widthOf(row[i])), widthOf(name)));
      widths = widths.map((width) => Math.min(width, WIDEST_PADDING));
      rows.unshift(
        header,
        widths.map((width) => '-'.repeat(width)),
      );
    }
    const isNumber = names.map((name) => NUMBER_TYPES.has(schema[name]));
    await print(stream, rows.map((cells) => line(cells, widths!, isNumber)).join(''));
  }
}

function cellText(value: unknown): string {
  return value === null ? '' : printable(typeof value === 'string' ? value : JSON.stringify(value));
}

function line(cells: readonly string[], widths: readonly number[], isNumber: readonly boolean[]): string {
  const padded = cells.map((text, i) => {
    const padding = ' '.repeat(Math.max(0, widths[i] - widthOf(text)));
    return isNumber[i] ? padding + text : text + padding;
  });
  return `${padded.join('  ').trimEnd()}\n`;
}

/** In terminal cells. */
function widthOf(text: string): number {
  if (!/\P{ASCII}/u.test(text)) return text.length;
  return [...text].reduce((width, sign) => width + (DOUBLE_WIDTH.test(sign) ? 2 : /\p{M}/u.test(sign) ? 0 : 1), 0);
}
