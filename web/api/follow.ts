/**
 * Follows the end of a table by reading at most a given number of rows at a time. When more have arrived, the older of
 * them are skipped, so the traffic does not depend on the table's rate.
 */
import type { Page, TableDescription } from '../../src/protocol/index.js';
import { catalogOf } from '../base/names.js';
import { hasCode, request } from './request.js';

/** Of one read, so that a wide table costs no more than a narrow one. */
const MOST_CELLS = 20_000;

export interface TableName {
  readonly catalog: string;
  readonly table: string;
}

/** Where the last read ended. */
export type Place = Pick<Page, 'tableId' | 'nextOffset' | 'cursor'>;

export interface News {
  readonly page: Page;
  /** The rows between the last read and this one. */
  readonly skipped: number;
}

export const nameOf = ({ fqn, name }: TableDescription): TableName => ({ catalog: catalogOf(fqn), table: name });

export const placeOf = ({ tableId, nextOffset, cursor }: Page): Place => ({ tableId, nextOffset, cursor });

/** `rows`, or fewer if the table is wide. */
export const affordable = ({ columns }: TableDescription, rows: number): number =>
  Math.max(1, Math.min(rows, Math.floor(MOST_CELLS / columns.length)));

export const newsOf = (page: Page, place: Place | undefined): News => ({
  page,
  skipped: place ? Math.max(0, page.offset - place.nextOffset) : 0,
});

/** The rows after `place`, or the last `most` if there are more. */
export async function readNews(
  name: TableName,
  place: Place | undefined,
  most: number,
  signal: AbortSignal,
): Promise<News> {
  const { nextOffset: end } = await request('getTable', name, { signal });
  if (place && place.nextOffset <= end && end <= place.nextOffset + most) {
    const from = place.cursor === undefined ? { offset: place.nextOffset } : { cursor: place.cursor };
    const page = await unlessPurged(request('read', name, { query: { ...from, limit: most }, signal }));
    if (page) return newsOf(page, place);
  }
  return newsOf(await request('read', name, { query: { last: most, limit: most }, signal }), place);
}

/** Undefined when the rows left the table before they could be read. */
export function unlessPurged(read: Promise<Page>): Promise<Page | undefined> {
  return read.catch((error: unknown) => {
    if (hasCode(error, 'OFFSET_UNAVAILABLE')) return undefined;
    throw error;
  });
}
