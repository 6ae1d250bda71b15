import { Deferred, unlessAborted } from '../../base/promises.js';
import type { BackfillJob } from '../backfills.js';
import { idempotencyKeyOf, receiptOf } from './append.js';
import type { Call, Handlers } from './call.js';

function jobOf({
  backfills,
  backend,
  params,
}: Pick<Call<'getBackfill'>, 'backfills' | 'backend' | 'params'>): BackfillJob {
  return backfills.get(backend.history(params.catalog), params.backfill);
}

export const BACKFILL_HANDLERS = {
  listBackfills: ({ backfills, backend, params }) => ({
    backfills: backfills.all(backend.history(params.catalog)).map(({ state }) => state),
  }),

  startBackfill({ backfills, backend, params, body, exchange }) {
    const key = idempotencyKeyOf(exchange.request);
    const receipt = key === undefined ? undefined : receiptOf(key, JSON.stringify(body));
    return backfills.start(backend.history(params.catalog), body, receipt).state;
  },

  async getBackfill(call) {
    const job = jobOf(call);
    if (!job.isOpen || call.query.waitMs === 0) return job.state;
    const { promise, resolve } = new Deferred();
    const timer = setTimeout(resolve, call.query.waitMs);
    await unlessAborted(Promise.race([promise, job.ended.promise]), call.exchange.signal);
    clearTimeout(timer);
    return job.state;
  },

  async cancelBackfill(call) {
    const job = jobOf(call);
    await job.cancel();
    return job.state;
  },
} satisfies Partial<Handlers>;
