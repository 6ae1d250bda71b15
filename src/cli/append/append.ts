/** What is stored is always the first rows of the input, so one count says where to go on after a failure. */
import { messageOf, OrcaError } from '../../base/errors.js';
import { ignore, unlessAborted } from '../../base/promises.js';
import { placeOf } from '../../catalog/names.js';
import { UnansweredAppend } from '../../client/session.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import { counted, printJson, say, type Terminal } from '../command.js';
import { FileReading, type FileFlags } from '../file-flags.js';
import { interruptible } from '../interrupt.js';
import { withProgress } from '../progress.js';
import type { TargetCatalog, TargetFlags } from '../target.js';
import { listInputs, readInputs } from './inputs.js';

export interface AppendFlags extends TargetFlags, FileFlags {
  readonly resumeAfter?: number;
  readonly json?: boolean;
}

class Upload {
  /** By this run. */
  stored = 0;
  /** The rows of an append that was never answered. */
  inDoubt = 0;
  private toSkip: number;

  constructor(
    private readonly table: ReturnType<TargetCatalog['table']>,
    readonly skipped: number,
  ) {
    this.toSkip = skipped;
  }

  /** Reads each batch while the one before is on its way. */
  async sendAll(batches: AsyncGenerator<Batch>, signal: AbortSignal): Promise<void> {
    for (let reading = batches.next(); ;) {
      await unlessAborted(reading, signal);
      if (signal.aborted) throw new OrcaError('CLOSED', 'interrupted');
      const next = await reading;
      if (next.done) break;
      (reading = batches.next()).catch(ignore);
      const skipped = Math.min(this.toSkip, next.value.length);
      this.toSkip -= skipped;
      if (skipped < next.value.length) await this.send(sliceBatch(next.value, skipped));
    }
    if (this.toSkip === 0) return;
    throw new OrcaError(
      'INVALID_OPTION',
      `--resume-after is beyond the ${counted(this.skipped - this.toSkip, 'row')} of the input`,
    );
  }

  /** What a failure has left. */
  outcome(): string {
    const total = this.skipped + this.stored;
    const doubt =
      this.inDoubt === 0 ? '' : ` The next ${counted(this.inDoubt, 'row')} may be stored: see "orcastream tail".`;
    if (this.stored === 0) return doubt === '' ? 'Nothing was appended.' : doubt.replace(' The next', 'The first');
    return `Stored so far: the first ${counted(total, 'row')}.${doubt} To go on, repeat the command with --resume-after ${total}`;
  }

  private async send(batch: Batch): Promise<void> {
    try {
      await this.table.append(batch);
      this.stored += batch.length;
    } catch (error) {
      if (error instanceof UnansweredAppend) {
        this.inDoubt = batch.length;
        throw error.cause;
      }
      // The server's limits may be lower than a batch of the file.
      if (!(error instanceof OrcaError) || error.code !== 'LIMIT_EXCEEDED' || batch.length === 1) throw error;
      await this.send(sliceBatch(batch, 0, batch.length >> 1));
      await this.send(sliceBatch(batch, batch.length >> 1));
    }
  }
}

export async function append(
  catalog: TargetCatalog,
  name: string,
  paths: readonly string[],
  flags: AppendFlags,
  terminal: Terminal,
): Promise<void> {
  const table = catalog.table(name);
  const { fqn } = await catalog.getOrcaStreamTableMeta(name);
  // A file without a header goes by the order of the columns, which a batch keeps and a schema object may not.
  const schema = (await table.read({ limit: 0 })).fields.map(({ name, type }) => [name, type] as const);
  const upload = new Upload(table, flags.resumeAfter ?? 0);
  const reading = new FileReading(flags, terminal);
  const options = { ...reading.options, schema, onBadMessage: reading.onBadMessage };
  const progress = (seconds: number): string =>
    `appended ${counted(upload.stored, 'row')}, ${Math.round(upload.stored / seconds).toLocaleString('en-US')} a second`;
  const work = async (signal: AbortSignal): Promise<void> =>
    upload.sendAll(readInputs(await listInputs(paths, options), terminal.stdin, options), signal);
  try {
    await interruptible(terminal, (signal) => withProgress(terminal, progress, () => work(signal)));
    if (!flags.json) say(terminal, `appended ${counted(upload.stored, 'row')} to ${placeOf('table', fqn)}`);
  } catch (error) {
    if (!(error instanceof OrcaError)) throw error;
    throw new OrcaError(error.code, `${messageOf(reading.reworded(error))}\n${upload.outcome()}`);
  } finally {
    reading.reportBadRows();
    const { stored, inDoubt, skipped } = upload;
    // The exit code says whether the rows were stored, whether or not anyone reads this.
    const report = {
      table: fqn,
      rows: stored,
      rowsInDoubt: inDoubt,
      badRows: reading.badRows,
      resumeAfter: skipped + stored,
    };
    if (flags.json) await printJson(terminal, report).catch(ignore);
  }
}
