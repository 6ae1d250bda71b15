/** The last rows that a subscription received. A site that has others at their offsets cannot carry it on. */
import { OrcaError } from '../base/errors.js';
import { sliceBatch, type Batch } from '../data/batch.js';
import type { BodyOf } from '../protocol/index.js';
import type { FrameStream } from './frame-stream.js';
import { fetchPage, type TableParams } from './pages.js';

const COMPARED_ROWS = 16;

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
  filter: BodyOf<'poll'>['filter'],
): Promise<void> {
  const start = filter ? from : Math.max(from, to - COMPARED_ROWS);
  const body = { offset: start, limit: to - start, filter, exact: true, timeoutMs: 0 };
  const page = await stream
    .watched((signal) => fetchPage(stream.site, 'poll', params, { body, signal }))
    .catch((error: unknown) => {
      if (!(error instanceof OrcaError && error.code === 'OFFSET_UNAVAILABLE')) throw error;
    });
  if (!page || page.nextOffset !== to || lastRowsText(page.batch) === lastRowsText(batch)) return;
  throw new OrcaError(
    'INCOMPATIBLE_STATE',
    `${stream.site.url} has other rows before offset ${to} than the subscription received, so it cannot go on there. ` +
      'Every site must hold the same rows in the same order',
  );
}

function lastRowsText(batch: Batch): string {
  return JSON.stringify(sliceBatch(batch, Math.max(0, batch.length - COMPARED_ROWS)));
}
