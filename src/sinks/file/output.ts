import type { Batch } from '../../data/batch.js';

/** How far one file had been written at a checkpoint. */
export type Mark = {
  rows: number;
  /** Of the file, or of its spool. */
  bytes: number;
  /** The rows that were in the file when its spool was started. */
  sealedRows?: number;
};

/** One file of a sink. Opened at a mark, it holds exactly the rows before that mark, whatever happened after it. */
export interface Output {
  readonly rows: number;
  write(batch: Batch): void | Promise<void>;
  /** Makes the rows durable. */
  mark(): Promise<Mark>;
  /** Leaves a whole and durable file. */
  close(): Promise<void>;
}
