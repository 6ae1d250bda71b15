/** The last rows that a subscription received. A site that has others at their offsets cannot carry it on. */
import { OrcaError } from '../base/errors.js';
import { concatBatches, sliceBatch, type Batch } from '../data/batch.js';
import type { BodyOf } from '../protocol/index.js';
import type { FrameStream } from './frame-stream.js';
import { fetchPage, type TableParams } from './pages.js';

const COMPARED_ROWS = 16;

type Filter = BodyOf<'poll'>['filter'];

export interface Witness {
  /** The rows of `[from, to)` that passed the filter. */
  readonly batch: Batch;
  readonly from: number;
  readonly to: number;
}

/** For a site that has rows beyond the witness. One that no longer keeps those rows gets the benefit of the doubt. */
export async function checkWitness(
  { batch, from, to }: Witness,
  stream: FrameStream,
  params: TableParams,
  filter: Filter,
): Promise<void> {
  const theirs = await rowsBetween(filter ? from : Math.max(from, to - COMPARED_ROWS), to, stream, params, filter);
  if (!theirs || lastRowsText(theirs) === lastRowsText(batch)) return;
  throw new OrcaError(
    'INCOMPATIBLE_STATE',
    `${stream.site.url} has other rows before offset ${to} than the subscription received, so it cannot go on there. ` +
      'Every site must hold the same rows in the same order',
  );
}

/** Undefined if they cannot be had in a few requests. */
async function rowsBetween(
  offset: number,
  to: number,
  stream: FrameStream,
  params: TableParams,
  filter: Filter,
): Promise<Batch | undefined> {
  const batches: Batch[] = [];
  try {
    while (offset < to && batches.length < COMPARED_ROWS) {
      const body = { offset, limit: to - offset, filter, exact: true, timeoutMs: 0 };
      const page = await stream.watched((signal) => fetchPage(stream.site, 'poll', params, { body, signal }));
      batches.push(page.batch);
      offset = page.nextOffset;
    }
  } catch (error) {
    if (!(error instanceof OrcaError) || !['OFFSET_UNAVAILABLE', 'LIMIT_EXCEEDED'].includes(error.code)) throw error;
  }
  return offset === to && batches.length > 0 ? concatBatches(batches[0].fields, batches) : undefined;
}

function lastRowsText(batch: Batch): string {
  return JSON.stringify(sliceBatch(batch, Math.max(0, batch.length - COMPARED_ROWS)));
}
