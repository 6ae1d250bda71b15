import { rm } from 'node:fs/promises';
import { z } from 'zod';
import { OrcaError, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import type { Sink, SinkContext, SinkWriter } from '../../connector/sink.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import { parseSchema, type Fields } from '../../data/schema.js';
import { pathOf, withinFile } from '../../formats/file-errors.js';
import { openAppended } from './appended-output.js';
import { sizeOf } from './disk.js';
import { encoderFor, SAVE_OPTIONS, writableFormat, type SaveFileOptions } from './encoders.js';
import type { Mark, Output } from './output.js';
import { SealedOutput, spoolOf } from './sealed-output.js';

const PART = '{part}';
const PART_DIGITS = 6;

/** The options of `fileSink`. */
export interface FileSinkOptions extends SaveFileOptions {
  /** Starts a new file after this many rows. `{part}` in the path becomes each file's number, from 000000. */
  rowsPerFile?: number;
}

const sinkOptions: z.ZodType<FileSinkOptions> = optionsOf({ ...SAVE_OPTIONS, rowsPerFile: z.int().min(1).optional() });

/** Without a mark, the part has not been started. */
type Position = { part: number; mark?: Mark };

/**
 * A sink that writes a file, in the format that its extension tells. A graph that starts afresh replaces the file, and
 * one that resumes goes on in it: each row is in it exactly once, also after a crash.
 *
 * ```ts fragment
 * bars.to(fileSink('bars/{part}.parquet', { rowsPerFile: 1_000_000, compression: 'zstd' }));
 * ```
 */
export function fileSink(path: string | URL, options?: FileSinkOptions): Sink {
  const pattern = within('fileSink', () => pathOf(path));
  const checked = within(`fileSink(${pattern})`, () => {
    const parsed = parseOptions(sinkOptions, options);
    writableFormat(pattern, parsed);
    const together = `option rowsPerFile and ${PART} in the path go together, as in "bars-${PART}.csv"`;
    requireOption(pattern.includes(PART) === (parsed.rowsPerFile !== undefined), together);
    return parsed;
  });
  return {
    name: `file ${pattern}`,
    guarantee: 'exactly-once',
    open: (context) => FileWriter.open(pattern, checked, context),
  };
}

class FileWriter implements SinkWriter {
  private output: Output | undefined;

  private constructor(
    private readonly pattern: string,
    private readonly options: FileSinkOptions,
    private readonly fields: Fields,
    private part: number,
  ) {}

  static async open(pattern: string, options: FileSinkOptions, context: SinkContext): Promise<FileWriter> {
    const { part, mark } = (context.position ?? { part: 0 }) as Position;
    const writer = new FileWriter(pattern, options, parseSchema(context.schema), part);
    await writer.inPart(async () => {
      if (context.offset > 0 && context.position === undefined && (await sizeOf(writer.pathAt(0)))) {
        throw new OrcaError(
          'INVALID_STATE',
          `the stream goes on at row ${context.offset}, and the file is not known to end there. Move it away.`,
        );
      }
      if (options.rowsPerFile) await writer.removePartsFrom(mark ? part + 1 : part);
      if (mark || part === 0) writer.output = await writer.openPart(mark);
    });
    return writer;
  }

  async write(batch: Batch): Promise<void> {
    const { rowsPerFile = Infinity } = this.options;
    for (let start = 0; start < batch.length;) {
      await this.inPart(async () => {
        const output = (this.output ??= await this.openPart(undefined));
        const end = start + Math.max(0, rowsPerFile - output.rows);
        await output.write(sliceBatch(batch, start, end));
        start = end;
      });
      if (this.output!.rows < rowsPerFile) continue;
      await this.close();
      this.part++;
    }
  }

  async checkpoint(): Promise<Position> {
    const { part, output } = this;
    return output ? { part, mark: await this.inPart(() => output.mark()) } : { part };
  }

  async close(): Promise<void> {
    const { output } = this;
    this.output = undefined;
    if (output) await this.inPart(() => output.close());
  }

  private pathAt(part: number): string {
    return this.pattern.replaceAll(PART, String(part).padStart(PART_DIGITS, '0'));
  }

  private inPart<T>(action: () => Promise<T>): Promise<T> {
    return withinFile(this.pathAt(this.part), action);
  }

  private async openPart(mark: Mark | undefined): Promise<Output> {
    const { fields, options } = this;
    const path = this.pathAt(this.part);
    const encoder = await encoderFor(path, fields, options);
    if (encoder.kind === 'rows') return openAppended(path, encoder, mark);
    return SealedOutput.open({ path, format: writableFormat(path, options), fields, encoder }, mark);
  }

  /** Later parts hold rows that will come again, or those of an earlier run. The last goes first, to leave no gap. */
  private async removePartsFrom(first: number): Promise<void> {
    const filesOf = (part: number): string[] => [this.pathAt(part), spoolOf(this.pathAt(part))];
    const exists = async (part: number): Promise<boolean> =>
      (await Promise.all(filesOf(part).map(sizeOf))).some((size) => size !== undefined);
    let end = first;
    while (await exists(end)) end++;
    while (end-- > first) for (const file of filesOf(end)) await rm(file, { force: true });
  }
}
