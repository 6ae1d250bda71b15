import type { Writable } from 'node:stream';
import { Option, type Command } from 'commander';
import type { Batch } from '../index.js';
import { print, printable } from './command.js';

const NUMBER_TYPES = new Set(['CHAR', 'SHORT', 'INT', 'LONG', 'FLOAT', 'DOUBLE']);
/** One long cell must not push every row apart. */
const WIDEST_PADDING = 60;
const DOUBLE_WIDTH =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\u3000-\u303f\uff01-\uff60]/u;

const ROW_FORMATS = ['table', 'jsonl', 'csv'] as const;

export interface RowFlags {
  readonly format: (typeof ROW_FORMATS)[number];
  readonly json?: boolean;
  readonly escapeFormulas: boolean;
}

type Batches = Iterable<Batch> | AsyncIterable<Batch>;

/** The flags of a command that prints rows. */
export function addRowFlags(command: Command): Command {
  return command
    .addOption(new Option('--format <format>', 'how to print').choices(ROW_FORMATS).default('table'))
    .addOption(new Option('--json', 'the same as --format jsonl').conflicts('format'))
    .option('--no-escape-formulas', 'in CSV output, put no apostrophe before text such as =1+1');
}

/** Prints at most `limit` rows, as they come. There must be a batch, if only an empty one. */
export async function printRows(batches: Batches, flags: RowFlags, stream: Writable, limit = Infinity): Promise<void> {
  const { format, escapeFormulas } = flags.json ? { ...flags, format: 'jsonl' as const } : flags;
  const rows = firstRows(batches, limit);
  if (format === 'table') return printTable(rows, stream);
  const { saveFile } = await import('../files.js');
  await saveFile(rows, stream, format === 'csv' ? { format, escapeFormulas } : { format });
}

/** Aligned columns of a few objects. A column is aligned to the right if it holds numbers. */
export function listing(header: readonly string[], rows: readonly (readonly unknown[])[]): string {
  const isNumber = header.map((_, i) => rows.some((row) => typeof row[i] === 'number'));
  const lines = [header, ...rows].map((row) => row.map((value) => cellText(value ?? null)));
  const widths = widthsOf(lines);
  return lines.map((cells) => line(cells, widths, isNumber)).join('');
}

async function* firstRows(batches: Batches, limit: number): AsyncGenerator<Batch> {
  const { sliceBatch } = await import('../data/batch.js');
  for await (const batch of batches) {
    yield sliceBatch(batch, 0, Math.min(limit, batch.length));
    if ((limit -= batch.length) <= 0) return;
  }
}

/** Rows are printed as they come, so the first batch sets the widths. A null is blank. */
async function printTable(batches: Batches, stream: Writable): Promise<void> {
  let widths: number[] | undefined;
  for await (const batch of batches) {
    const { columnNames: names, schema } = batch;
    const rows = batch.toJSON().map((row) => names.map((name) => cellText(row[name])));
    if (!widths) {
      const header = names.map(printable);
      widths = widthsOf([header, ...rows]);
      rows.unshift(
        header,
        widths.map((width) => '-'.repeat(width)),
      );
    }
    const isNumber = names.map((name) => NUMBER_TYPES.has(schema[name]));
    await print(stream, rows.map((cells) => line(cells, widths!, isNumber)).join(''));
  }
}

function widthsOf(rows: readonly (readonly string[])[]): number[] {
  return rows[0].map((_, i) =>
    Math.min(
      WIDEST_PADDING,
      rows.reduce((most, row) => Math.max(most, widthOf(row[i])), 0),
    ),
  );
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
