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

/** The files that a history table takes, by their format. */
export const UPLOAD_MEDIA = {
  csv: MEDIA.csv,
  tsv: 'text/tab-separated-values',
  jsonl: MEDIA.jsonLines,
  json: MEDIA.json,
  parquet: 'application/vnd.apache.parquet',
  /** The server takes a stream under this type too, and a file under the stream's. */
  arrow: 'application/vnd.apache.arrow.file',
  hdf5: 'application/x-hdf5',
} as const;

export const IDEMPOTENCY_KEY = 'idempotency-key';

/** Where a query's result in Arrow says whether rows were left out. */
export const TRUNCATED_HEADER = 'orca-truncated';

/** Where a page in Arrow has the fields that a page in JSON has beside its rows. */
export const PAGE_HEADERS = {
  tableId: 'orca-table-id',
  offset: 'orca-offset',
  nextOffset: 'orca-next-offset',
  endOffset: 'orca-end-offset',
  cursor: 'orca-cursor',
} as const;
