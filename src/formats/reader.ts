/**
 * What every format's reader is given and gives. A reader opens no file and keeps no state between calls: started
 * again at the cursor of any part that it gave, it gives exactly the rows after that part.
 */
import type { Batch } from '../data/batch.js';
import type { Fields } from '../data/schema.js';
import type { DataType } from '../data/types.js';
import type { BadRow } from './bad-rows.js';
import type { FormatOptions } from './options.js';

/** The bytes to read. */
export interface Input {
  /** For the libraries that open the file themselves. */
  readonly path: string;
  readonly size: number;
  /** True when the bytes may grow, so that `stream` never ends. */
  readonly isGrowing: boolean;
  /** Stored bytes, fewer than `length` only at the end. */
  read(offset: number, length: number): Promise<Buffer>;
  /** The content from that offset on, decompressed where it is gzip. */
  stream(offset: number): AsyncIterable<Buffer>;
}

/** Where to go on reading. */
export type Cursor = {
  /** In the format's own unit: bytes of text, or rows. */
  offset: number;
  line?: number;
  /** Tells whether the input is still the one that was read. */
  check: string;
};

export interface ReadRequest {
  readonly fields: Fields;
  /** True when the fields were found in the file, and not declared. */
  readonly isInferred: boolean;
  readonly options: FormatOptions;
  readonly cursor: Cursor | undefined;
  /** HDF5: the file comes from a client, so its links and external datasets must not reach other files. */
  readonly isConfined?: boolean;
  /** CSV: shown the names of the input's columns, so that it can refuse those that no field takes. */
  readonly checkNames?: (names: readonly string[]) => void;
}

export interface Part {
  readonly batch: Batch;
  /** Set aside, so that the caller can fail on them, count them or keep them. */
  readonly badRows: readonly BadRow[];
  readonly cursor: Cursor;
}

/** A column of the input. Its type is asked for only if it is wanted, since there may be none that holds it. */
export interface FoundColumn {
  readonly name: string;
  type(): DataType;
  /** What a user should hear about an inferred type, as the words that follow the column's name. */
  readonly note?: string;
}

export interface Reader {
  columns(input: Input, options: FormatOptions): Promise<FoundColumn[]>;
  read(input: Input, request: ReadRequest): AsyncIterable<Part>;
}
