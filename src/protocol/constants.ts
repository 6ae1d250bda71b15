export const PROTOCOL_VERSION = 1;
export const DEFAULT_PORT = 8848;

export const MEDIA = {
  json: 'application/json',
  /** Rows to append, and the JSON form of a subscription. */
  jsonLines: 'application/x-ndjson',
  csv: 'text/csv',
  arrow: 'application/vnd.apache.arrow.stream',
  /** The Arrow form of a subscription. */
  frames: 'application/vnd.orcastream.frames',
} as const;

export const IDEMPOTENCY_KEY = 'idempotency-key';

/** Where a page in Arrow has the fields that a page in JSON has beside its rows. */
export const PAGE_HEADERS = {
  tableId: 'orca-table-id',
  offset: 'orca-offset',
  nextOffset: 'orca-next-offset',
  endOffset: 'orca-end-offset',
  cursor: 'orca-cursor',
} as const;
