import { ignore } from '../base/promises.js';
import type { Feed, Place } from './feed.js';
import type { Session } from './session.js';
import type { ParamsOf } from '../protocol/index.js';

const SAVE_TIMEOUT_MS = 5000;

/**
 * Keeps a named subscription's position at the site that it is connected to. Saving runs beside the stream, one request
 * at a time. A save that fails is made up for by the next, and at worst rows are delivered again after a restart.
 */
export class SavedPosition {
  private handled: Place | undefined;
  private saved: { place: Place; at: Feed['current'] } | undefined;
  private saving: Promise<void> | undefined;

  constructor(
    private readonly session: Session,
    private readonly params: ParamsOf<'savePosition'>,
    private readonly feed: Feed,
  ) {}

  advance(place = this.handled): void {
    this.handled = place;
    this.saving ??= this.catchUp()
      .catch(ignore)
      .finally(() => (this.saving = undefined));
  }

  async flush(): Promise<void> {
    await this.saving;
    await this.catchUp().catch(ignore);
  }

  async remove(): Promise<void> {
    const { session, params } = this;
    const site = this.feed.current?.site ?? session.site;
    const query = { clientId: session.clientId };
    await site.call('removePosition', params, { query, signal: AbortSignal.timeout(session.timeout) });
  }

  private async catchUp(): Promise<void> {
    const { session, params, feed } = this;
    while (this.handled && (this.saved?.place !== this.handled || this.saved.at !== feed.current)) {
      const [place, at] = [this.handled, feed.current!];
      const body = { ...place, tableId: at.tableId, clientId: session.clientId };
      await at.site.call('savePosition', params, { body, signal: AbortSignal.timeout(SAVE_TIMEOUT_MS) });
      this.saved = { place, at };
    }
  }
}
