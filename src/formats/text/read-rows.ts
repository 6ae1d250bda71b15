/** The loop that CSV and JSON share: records to rows, bad ones set aside, and a cursor after each batch. */
import { OrcaError } from '../../base/errors.js';
import type { Scalar } from '../../data/types.js';
import { atPlace, isRowFault, type BadRow } from '../bad-rows.js';
import { DEFAULT_BATCH_SIZE, DEFAULT_MAX_LINE_BYTES, type FormatOptions } from '../options.js';
import type { Cursor, Part, ReadRequest } from '../reader.js';
import { streamAfter, tailOf } from '../resume.js';
import { RowCollector } from '../row-collector.js';
import type { TextInput } from './encoding.js';
import { RecordCutter, tooLong, type Framer, type TextRecord } from './records.js';

/** A batch of long lines ends early. */
const MAX_BATCH_BYTES = 8 * 2 ** 20;

/** A text file whose way of writing is known. */
export interface TextBody {
  readonly text: TextInput;
  readonly framer: Framer;
  /** Where the rows start. */
  readonly start: Cursor;
}

/** Gives undefined for a record that holds no row, and throws for a bad one. */
export type RowParser = (text: string) => readonly Scalar[] | undefined;

export function limitOf(options: FormatOptions): number {
  return options.maxLineBytes ?? DEFAULT_MAX_LINE_BYTES;
}

export function cursorAfter({ bytes, start, next, nextOffset, nextLine }: TextRecord): Cursor {
  return { offset: nextOffset, line: nextLine, check: tailOf(bytes, start, next) };
}

export function atLine(line: number, error: unknown): unknown {
  return error instanceof OrcaError ? new OrcaError(error.code, atPlace(`line ${line}`, error.message)) : error;
}

/** Shows `visit` the text of every record, and gives the fault of the first bad one. Reading the rows reports all. */
export async function visitRecords(
  body: TextBody,
  limit: number,
  visit: (text: string, line: number) => void,
): Promise<unknown> {
  const { text, framer, start } = body;
  let firstFault: unknown;
  for await (const records of new RecordCutter(framer, limit, start).cutAll(text.stream(start.offset))) {
    for (const record of records) {
      try {
        visit(textOf(record, text, limit), record.line);
      } catch (error) {
        if (!isRowFault(error)) throw atLine(record.line, error);
        firstFault ??= atLine(record.line, error);
      }
    }
  }
  return firstFault;
}

function textOf({ bytes, start, end, isTooLong }: TextRecord, text: TextInput, limit: number): string {
  if (isTooLong) throw new OrcaError('INVALID_VALUE', tooLong(limit));
  return text.decode(bytes, start, end);
}

/** Where a fault ends the read, the rows before it are given first. */
export async function* readRows(
  body: TextBody,
  parse: RowParser,
  request: ReadRequest,
  isGrowing: boolean,
): AsyncGenerator<Part> {
  const from = request.cursor ?? body.start;
  const cutter = new RecordCutter(body.framer, limitOf(request.options), from);
  const part = new PartBuilder(body.text, parse, request);
  try {
    for await (const records of cutter.cutAll(streamAfter(body.text.stream, from))) {
      for (const record of records) {
        part.add(record);
        if (part.isFull) yield part.take();
      }
      if (isGrowing && !part.isEmpty) yield part.take();
    }
  } catch (error) {
    if (!part.isEmpty) yield part.take();
    throw error;
  }
  if (!part.isEmpty) yield part.take();
}

class PartBuilder {
  private readonly rows: RowCollector;
  private readonly batchSize: number;
  private badRows: BadRow[] = [];
  private bytes = 0;
  private last: TextRecord | undefined;

  constructor(
    private readonly text: TextInput,
    private readonly parse: RowParser,
    private readonly request: ReadRequest,
  ) {
    this.rows = new RowCollector(request.fields);
    this.batchSize = request.options.batchSize ?? DEFAULT_BATCH_SIZE;
  }

  get isEmpty(): boolean {
    return this.last === undefined;
  }

  get isFull(): boolean {
    return this.rows.length + this.badRows.length >= this.batchSize || this.bytes >= MAX_BATCH_BYTES;
  }

  add(record: TextRecord): void {
    const { bytes, start, end } = record;
    try {
      const row = this.parse(textOf(record, this.text, limitOf(this.request.options)));
      if (row) this.rows.add(row);
    } catch (error) {
      if (!isRowFault(error)) throw atLine(record.line, error);
      const kept = new Uint8Array(bytes.subarray(start, record.isTooLong ? start : end));
      this.badRows.push({ position: `line ${record.line}`, reason: error.message, bytes: kept });
    }
    this.bytes += end - start;
    this.last = record;
  }

  take(): Part {
    const part = { batch: this.rows.take(), badRows: this.badRows, cursor: cursorAfter(this.last!) };
    this.badRows = [];
    this.bytes = 0;
    this.last = undefined;
    return part;
  }
}
