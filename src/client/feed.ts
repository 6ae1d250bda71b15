/**
 * The rows of a subscription, across connections and sites. Its offset moves only with a whole frame and never back,
 * and each new connection starts exactly there, so no row is skipped or repeated.
 */
import { OrcaError, type OrcaErrorCode } from '../base/errors.js';
import type { Batch } from '../data/batch.js';
import { describeFields, sameFields, type Fields } from '../data/schema.js';
import { isPassing, STATUS_OF, type BodyOf, type ReceivedFrame } from '../protocol/index.js';
import { FrameStream, MISSED_HEARTBEATS } from './frame-stream.js';
import { decodeBatch, type TableParams } from './pages.js';
import { PassingError, type Site } from './site.js';
import type { ConnectionChange } from './subscribe-options.js';
import { pause } from './timing.js';
import { checkWitness, type Witness } from './witness.js';

const SAVED_POSITION = -2;
/** Connecting takes this long at times, however quick the heartbeat is. */
const LEAST_PATIENCE_MS = 1000;

export interface FeedPlan {
  readonly params: TableParams;
  /** The first is the client's own. */
  readonly sites: readonly Site[];
  readonly request: BodyOf<'subscribe'> & { readonly offset: number; readonly heartbeatMs: number };
  readonly resub: boolean;
  readonly resubscribeInterval: number;
  readonly resubscribeTimeout: number;
  readonly subOnce: boolean;
  readonly onChange: (change: ConnectionChange) => void;
  readonly signal: AbortSignal;
}

export interface Place {
  readonly offset: number;
  readonly cursor: string | undefined;
}

/** A site that has stayed behind for a whole heartbeat. Another may have the rows. */
class Behind extends PassingError {}

export class Feed {
  /** Where it is connected, or last was, and the table's id there. */
  current: { readonly site: Site; readonly tableId: string } | undefined;
  private place: Place | undefined;
  /** The site that is known to have had the rows up to `place`. Any other may just be behind. */
  private source: Feed['current'];
  private sites: readonly Site[];
  private stream: FrameStream | undefined;
  private fields: Fields | undefined;
  private witness: Witness | undefined;
  private isVerified = true;
  private askedTime = 0;

  constructor(private readonly plan: FeedPlan) {
    this.sites = plan.sites;
  }

  /**
   * Asks each site once, calls `onTried`, and goes on asking only if the client's server has answered before. A saved
   * position is the first site's own, so no other can stand in for it.
   */
  async start(onTried: () => void): Promise<Place> {
    const faults = new Map<Site, OrcaError>();
    const sites = this.plan.request.offset === SAVED_POSITION ? this.sites.slice(0, 1) : this.sites;
    if (await this.trySites(sites, faults, Infinity).finally(onTried)) return this.place!;
    if (!this.plan.resub || !sites[0].isKnown) throw summary('', faults);
    await this.keepTrying(sites, faults);
    return this.place!;
  }

  /** The next rows and the place after them, or undefined once the table has been dropped. */
  async next(): Promise<{ batch: Batch; place: Place } | undefined> {
    for (;;) {
      try {
        const frame = await this.stream!.next();
        if (frame.type === 'end' && frame.reason === 'dropped') return undefined;
        const batch = await this.handle(frame);
        if (batch) return { batch, place: this.place! };
      } catch (error) {
        this.stream!.close();
        if (!(error instanceof PassingError) || !this.plan.resub) throw error;
        this.plan.onChange({ status: 'disconnected', url: this.stream!.site.url, offset: this.place!.offset, error });
        await this.resubscribe(error instanceof Behind ? 1 : 0);
      }
    }
  }

  private async handle(frame: ReceivedFrame): Promise<Batch | undefined> {
    if (frame.type === 'error' || frame.type === 'end') throw faultOf(frame, this.stream!.site);
    // A frame of a later version is passed over.
    if (frame.type !== 'rows' && frame.type !== 'heartbeat') return undefined;
    const from = this.place!.offset;
    const batch = frame.type === 'rows' ? decodeBatch(frame.arrow!) : undefined;
    if (frame.nextOffset > from || (frame.cursor !== undefined && frame.cursor !== this.place!.cursor)) {
      const { params, request } = this.plan;
      if (!this.isVerified && this.witness) await checkWitness(this.witness, this.stream!, params, request.filter);
      this.isVerified = true;
      this.place = { offset: frame.nextOffset, cursor: frame.cursor };
      this.source = this.current;
    }
    if (!batch?.length) await this.checkKeepingUp();
    if (batch?.length && frame.cursor === undefined) this.witness = { batch, from, to: frame.nextOffset };
    return batch;
  }

  private async checkKeepingUp(): Promise<void> {
    const { stream, place, plan } = this;
    if (this.source?.site === stream!.site || this.sites.length === 1 || !plan.resub || place!.cursor) return;
    // With `timeTrigger`, empty batches take the place of heartbeats, and may come much sooner.
    if (performance.now() - this.askedTime < plan.request.heartbeatMs) return;
    const { nextOffset } = await stream!.watched((signal) => stream!.site.call('getTable', plan.params, { signal }));
    if (nextOffset >= place!.offset) this.source = this.current;
    else throw new Behind('IO_FAILED', `${stream!.site.url} is behind: its table ends at offset ${nextOffset}`);
  }

  /** The site that was lost is as a rule asked first, so that a passing fault does not move the subscription. */
  private async resubscribe(skipped: number): Promise<void> {
    const lost = this.current!.site;
    const at = this.sites.indexOf(lost) + skipped;
    await this.keepTrying([...this.sites.slice(at), ...this.sites.slice(0, at)], new Map());
    if (this.plan.subOnce && this.current!.site !== lost) this.sites = this.sites.filter((site) => site !== lost);
  }

  private async keepTrying(sites: readonly Site[], faults: Map<Site, OrcaError>): Promise<void> {
    const { resubscribeInterval, resubscribeTimeout, signal } = this.plan;
    const deadline = performance.now() + (resubscribeTimeout || Infinity);
    const where = this.place ? ` at offset ${this.place.offset}` : '';
    do {
      // While one site is waited for, all are asked: one that is starting may not have its table yet.
      const isHopeful = sites.some((site) => !faults.has(site) || faults.get(site) instanceof PassingError);
      if (!isHopeful) throw summary(where && `cannot go on${where}: `, faults);
      await pause(Math.min(resubscribeInterval, deadline - performance.now()), signal);
      if (await this.trySites(sites, faults, deadline)) return;
    } while (performance.now() < deadline);
    throw new OrcaError('IO_FAILED', summary(`gave up${where} after ${resubscribeTimeout} ms: `, faults).message);
  }

  /** A site that is down or lacks the rows is noted in `faults`. Any other fault is a mistake, and is thrown. */
  private async trySites(sites: readonly Site[], faults: Map<Site, OrcaError>, deadline: number): Promise<boolean> {
    const { request, signal } = this.plan;
    for (const [index, site] of sites.entries()) {
      // A site that stays silent must leave the others their share of the time.
      const share = Math.max(LEAST_PATIENCE_MS, (deadline - performance.now()) / (sites.length - index));
      const stream = new FrameStream(
        site,
        Math.min(share, Math.max(LEAST_PATIENCE_MS, MISSED_HEARTBEATS * request.heartbeatMs)),
        signal,
      );
      try {
        await this.connect(stream);
        return true;
      } catch (error) {
        stream.close();
        if (signal.aborted || !mayDifferBySite(error)) throw error;
        faults.set(site, error);
      }
    }
    return false;
  }

  private async connect(stream: FrameStream): Promise<void> {
    const { params, request, sites, onChange } = this.plan;
    const { site } = stream;
    const tableId = this.source?.site === site ? this.source.tableId : undefined;
    // Among several sites, an offset beyond the end may only mean that this one is behind.
    const from = this.place ? { ...this.place, exact: true, tableId } : { exact: sites.length > 1 };
    this.askedTime = performance.now();
    const start = await stream.open(params, { ...request, ...from });
    if (!sameFields((this.fields ??= start.columns), start.columns)) {
      const columns = `${describeFields(start.columns)}, not ${describeFields(this.fields)}`;
      throw new OrcaError('INVALID_SCHEMA', `at ${site.url} its columns are ${columns}. Every site must have the same`);
    }
    this.stream = stream;
    this.current = { site, tableId: start.tableId };
    this.isVerified = this.place === undefined;
    if (!this.place && (sites.length === 1 || request.offset < 0)) this.source = this.current;
    this.place ??= { offset: start.nextOffset, cursor: start.cursor };
    onChange({ status: 'connected', url: site.url, offset: this.place.offset });
  }
}

function faultOf(frame: Extract<ReceivedFrame, { type: 'end' | 'error' }>, { url }: Site): OrcaError {
  if (frame.type === 'error') {
    const code = frame.code as OrcaErrorCode;
    return new (isPassing(STATUS_OF[code]) ? PassingError : OrcaError)(code, frame.message);
  }
  if (frame.reason === 'replaced') return new OrcaError('IN_USE', 'another subscription has taken its actionName');
  return new PassingError('CLOSED', `${url} is shutting down`);
}

function mayDifferBySite(error: unknown): error is OrcaError {
  if (!(error instanceof OrcaError)) return false;
  return error instanceof PassingError || error.code === 'OFFSET_UNAVAILABLE' || error.code === 'NOT_FOUND';
}

function summary(lead: string, faults: ReadonlyMap<Site, OrcaError>): OrcaError {
  const [first] = faults.values();
  const told = [...faults].map(([{ url }, { message }]) =>
    faults.size === 1 || message.includes(url) ? message : `${url}: ${message}`,
  );
  return new OrcaError(first.code, lead + told.join('; '), { cause: first });
}
