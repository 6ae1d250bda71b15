/**
 * A file that is only valid with its footer. Its rows wait in a hidden spool, which grows and is cut back like any
 * appended file; closing writes the file afresh, in one step, from its earlier rows and the spool's.
 *
 * At every moment the rows up to the last mark are the file's first `sealedRows`, then the spool's. A spool starts
 * with the `sealedRows` that it continues, so one that has been sealed and replaced is not taken for the mark's.
 */
import { rm } from 'node:fs/promises';
import { concatBatches, sliceBatch, type Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { decodeArrowMessage, encodeArrowMessage } from '../../formats/arrow/message.js';
import { FileInput } from '../../formats/file-input.js';
import { loadReader, type FileFormat } from '../../formats/file-formats.js';
import { DEFAULT_BATCH_SIZE } from '../../formats/options.js';
import type { WholeEncoder } from '../../formats/writer.js';
import type { AppendFile } from '../../storage/append-file.js';
import { appendFrom, hiddenBeside, lostRows, replaceFile, sizeOf } from './disk.js';
import type { Mark, Output } from './output.js';

const NUMBER_BYTES = 8;

export interface SealedFile {
  readonly path: string;
  readonly format: FileFormat;
  readonly fields: Fields;
  readonly encoder: WholeEncoder;
}

export function spoolOf(path: string): string {
  return hiddenBeside(path, 'spool');
}

export class SealedOutput implements Output {
  private held: Batch[] = [];
  private heldRows = 0;

  private constructor(
    private readonly file: SealedFile,
    private readonly spool: AppendFile,
    private readonly sealedRows: number,
    public rows: number,
  ) {}

  static async open(file: SealedFile, from: Mark | undefined): Promise<SealedOutput> {
    const spoolPath = spoolOf(file.path);
    const isSpooled = from !== undefined && (await spoolStart(spoolPath)) === from.sealedRows;
    const rows = from?.rows ?? 0;
    const sealedRows = isSpooled ? from.sealedRows! : rows;
    if (sealedRows > 0 && (await sizeOf(file.path)) === undefined) throw lostRows('is gone');
    const spool = await appendFrom(spoolPath, isSpooled ? from.bytes : 0);
    return new SealedOutput(file, spool, sealedRows, rows);
  }

  write(batch: Batch): void {
    this.held.push(batch);
    this.rows += batch.length;
    if ((this.heldRows += batch.length) >= DEFAULT_BATCH_SIZE) this.flush();
  }

  async mark(): Promise<Mark> {
    this.flush();
    await this.spool.sync();
    return { rows: this.rows, bytes: this.spool.size, sealedRows: this.sealedRows };
  }

  async close(): Promise<void> {
    const { path, encoder } = this.file;
    try {
      this.flush();
    } finally {
      this.spool.close();
    }
    if (this.rows === 0 || this.rows > this.sealedRows) await replaceFile(path, encoder.encode(this.allRows()), 'sink');
    await rm(spoolOf(path));
  }

  private flush(): void {
    if (this.spool.size === 0) this.spool.append([encodeNumber(this.sealedRows)]);
    if (this.held.length === 0) return;
    const message = encodeArrowMessage(concatBatches(this.file.fields, this.held.splice(0)));
    this.heldRows = 0;
    this.spool.append([encodeNumber(message.length), message]);
  }

  private async *allRows(): AsyncGenerator<Batch> {
    if (this.sealedRows > 0) yield* firstRows(this.file, this.sealedRows);
    const spool = await FileInput.open(spoolOf(this.file.path), false);
    try {
      for (let at = NUMBER_BYTES; at < spool.size;) {
        const message = await spool.read(at + NUMBER_BYTES, (await spool.read(at, NUMBER_BYTES)).readDoubleLE());
        for await (const { batch } of decodeArrowMessage(message, this.file.fields)) yield batch;
        at += NUMBER_BYTES + message.length;
      }
    } finally {
      await spool.close();
    }
  }
}

function encodeNumber(number: number): Buffer {
  const bytes = Buffer.alloc(NUMBER_BYTES);
  bytes.writeDoubleLE(number);
  return bytes;
}

async function spoolStart(path: string): Promise<number | undefined> {
  if (((await sizeOf(path)) ?? 0) < NUMBER_BYTES) return undefined;
  const spool = await FileInput.open(path, false);
  return (await spool.read(0, NUMBER_BYTES).finally(() => spool.close())).readDoubleLE();
}

async function* firstRows({ path, format, fields }: SealedFile, count: number): AsyncGenerator<Batch> {
  const reader = await loadReader(format);
  const input = await FileInput.open(path, false);
  let missing = count;
  try {
    for await (const { batch, badRows } of reader.read(input, {
      fields,
      isInferred: false,
      options: {},
      cursor: undefined,
    })) {
      if (badRows.length > 0) break;
      yield sliceBatch(batch, 0, missing);
      if ((missing -= batch.length) <= 0) return;
    }
  } finally {
    await input.close();
  }
  throw lostRows(`has ${count - missing} of the ${count} rows written`);
}
