/** The newest rows of a table as numbers, for one choice of columns. It never holds more than `KEPT_SAMPLES`. */
import { isDated, isText } from '../../src/data/types.js';
import type { Page, TableDescription } from '../../src/protocol/index.js';
import { affordable, nameOf, newsOf, placeOf, readNews, unlessPurged, type News, type Place } from '../api/follow.js';
import { request } from '../api/request.js';
import { cellOf, type Column, type Row } from '../table/columns.js';
import type { Choice, Key } from './choice.js';

const READ_ROWS = 4000;
const KEPT_SAMPLES = 30_000;
const SUGGESTED_KEYS = 500;
/** The most rows that the server is asked to look through for one key. */
const MOST_SEARCHED = 65_536;

export interface Sample {
  /** Milliseconds, or the place in the order of arrival. */
  readonly x: number;
  /** NaN for null. */
  readonly values: readonly number[];
}

export interface Samples {
  readonly place: Place;
  readonly kept: readonly Sample[];
  /** How many there have been in all. */
  readonly count: number;
  readonly hasSkipped: boolean;
  /** Some values of the key column. */
  readonly keys: readonly string[];
  /** How many rows of the table hold about one read's worth of the key's. */
  readonly span: number;
}

const textIn = (row: Row, column: Column): string => `${(cellOf(row, column) as string | number | null) ?? ''}`;

const isOf = (key: Key | undefined) => (row: Row) => !key || textIn(row, key.column) === key.value;

/** A time of day is put on the first day of 1970. */
function millisOf(text: string, { type }: Column): number {
  if (!isDated(type)) return Date.parse(`1970-01-01T${text}Z`);
  return Date.parse(text.includes('T') && !text.endsWith('Z') ? `${text}Z` : text);
}

export async function readSamples(
  table: TableDescription,
  choice: Choice,
  signal: AbortSignal,
  before?: Samples,
): Promise<Samples> {
  const most = affordable(table, READ_ROWS);
  const { key, keyColumn } = choice;
  const readAll = (): Promise<News> => readNews(nameOf(table), before?.place, most, signal);
  // The first read is of all keys. It shows which there are, and how rare the chosen one is.
  const first = before ? undefined : await readAll();
  const span = before?.span ?? spanOf(first!.page, key, most);
  // A table with a cursor in place of offsets cannot be entered at a row of our choice.
  const canSearch = key && span > most && (before?.place ?? first!.page).cursor === undefined;
  const news = (canSearch && (await search(table, key, span, before?.place, signal))) || first || (await readAll());

  const fresh = samplesOf(news.page, choice, before?.count ?? 0);
  const seen = keyColumn ? (first ?? news).page.rows.map((row) => textIn(row, keyColumn)) : [];
  return {
    place: placeOf(news.page),
    kept: [...(before?.kept ?? []), ...fresh].slice(-KEPT_SAMPLES),
    count: (before?.count ?? 0) + fresh.length,
    hasSkipped: Boolean(before?.hasSkipped) || news.skipped > 0,
    keys: [...new Set([...(before?.keys ?? []), ...seen])].filter(Boolean).slice(0, SUGGESTED_KEYS),
    span: fresh.length > most ? spanOf(news.page, key, most) : span,
  };
}

function spanOf({ rows, offset, nextOffset }: Page, key: Key | undefined, most: number): number {
  const matches = rows.filter(isOf(key)).length;
  return matches === 0 ? MOST_SEARCHED : Math.min(MOST_SEARCHED, Math.round((most * (nextOffset - offset)) / matches));
}

/** The key's rows among the last `span` of the table, picked out by the server. */
async function search(
  table: TableDescription,
  { column, value }: Key,
  span: number,
  place: Place | undefined,
  signal: AbortSignal,
): Promise<News | undefined> {
  // What is no integer matches no row of an integer column, and the server would refuse to look for it.
  if (!isText(column.type) && !/^-?\d+$/.test(value)) return undefined;
  const name = nameOf(table);
  const { firstOffset, nextOffset } = await request('getTable', name, { signal });
  const offset = Math.max(place?.nextOffset ?? 0, firstOffset, nextOffset - span);
  const isNumber = !isText(column.type) && column.type !== 'LONG';
  const filter = { column: column.name, values: [isNumber ? Number(value) : value] };
  const body = { offset, filter, limit: span, timeoutMs: 0 };
  const page = await unlessPurged(request('poll', name, { body, signal }));
  return page && newsOf(page, place);
}

function samplesOf({ rows, offset }: Page, { time, values, key }: Choice, count: number): Sample[] {
  // The offsets of one key's rows are not known, so they are counted instead.
  const start = key ? count : offset;
  const samples = rows.filter(isOf(key)).map((row, i) => ({
    x: time ? millisOf(textIn(row, time), time) : start + i,
    values: values.map((column) => Number(cellOf(row, column) ?? NaN)),
  }));
  return samples.filter(({ x }) => !Number.isNaN(x));
}
