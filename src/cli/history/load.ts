/** The files are read here, so every format and flag works for a server as for a directory. */
import { messageOf, OrcaError } from '../../base/errors.js';
import { placeOf } from '../../catalog/names.js';
import { UnansweredAppend } from '../../client/session.js';
import type { PartitionFilter, WriteReport } from '../../history.js';
import type { Batch } from '../../index.js';
import { emptyInput, refuseEmptyFiles } from '../../sources/file/paths.js';
import { listInputs, readInputs } from '../append/inputs.js';
import { counted, printJson, say, type Terminal } from '../command.js';
import { FileReading, type FileFlags } from '../file-flags.js';
import { withProgress } from '../progress.js';
import type { TargetFlags } from '../target.js';
import type { HistoryHandle } from './catalog.js';

export interface LoadFlags extends TargetFlags, FileFlags {
  readonly replace?: boolean;
  readonly partitions?: PartitionFilter;
  readonly idempotencyKey?: string;
  readonly json?: boolean;
}

/** An interrupt needs no handling: a write that has not been committed leaves nothing. */
export async function load(
  table: HistoryHandle,
  paths: readonly string[],
  flags: LoadFlags,
  terminal: Terminal,
): Promise<void> {
  const { fqn, columns } = await table.describe();
  const reading = new FileReading(flags, terminal);
  const schema = columns.map(({ name, type }) => [name, type] as const);
  const options = { ...reading.options, schema, onBadMessage: reading.onBadMessage };
  let rows = 0;
  let fault: unknown;
  async function* batches(): AsyncGenerator<Batch> {
    try {
      const files = await listInputs(paths, options);
      if (flags.partitions) refuseEmptyFiles(files);
      for await (const batch of readInputs(files, terminal.stdin, options)) {
        rows += batch.length;
        yield batch;
      }
      if (flags.partitions && rows === 0 && files.includes('-')) throw emptyInput('standard input');
    } catch (error) {
      throw (fault = reading.reworded(error));
    }
  }
  const { idempotencyKey, partitions } = flags;
  const write = (): Promise<WriteReport> =>
    flags.replace
      ? table.replace(batches(), { idempotencyKey, partitions })
      : table.append(batches(), { idempotencyKey });
  const report = await withProgress(terminal, () => `read ${counted(rows, 'row')}`, write).catch((error: unknown) => {
    throw withOutcome(fault ?? error);
  });
  reading.reportBadRows();
  if (flags.json) return printJson(terminal, { table: fqn, ...report, badRows: reading.badRows });
  const what = `${counted(report.rows, 'row')} into ${counted(report.partitions, 'partition')} of ${placeOf('history', fqn)}`;
  say(terminal, report.duplicate ? `an earlier load with this key has loaded ${what}` : `loaded ${what}`);
}

function withOutcome(error: unknown): unknown {
  if (!(error instanceof OrcaError)) return error;
  const message =
    error instanceof UnansweredAppend
      ? messageOf(error).replace('send them again with idempotencyKey', 'repeat the command with --idempotency-key')
      : `${error.message}\nNothing was loaded.`;
  return new OrcaError(error.code, message);
}
