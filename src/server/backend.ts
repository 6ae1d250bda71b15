/**
 * All that the routes know of what they serve: a runtime in this process, or a cluster. Names arrive as the client gave
 * them, short or full, and unchecked. A back end refuses what it cannot do with an UNSUPPORTED error.
 */
import type { z } from 'zod';
import type { Batch } from '../data/batch.js';
import type { Fields } from '../data/schema.js';
import type * as wire from '../protocol/index.js';
import type { RouteName } from '../protocol/routes.js';
import type { SchemaOf } from '../protocol/types.js';
import type { Catalog } from '../runtime/catalog.js';
import type { Order } from '../sql/query.js';

/** A route's body, checked and with its defaults. */
export type Parsed<Name extends RouteName> = z.output<SchemaOf<Name, 'body'>>;

type Maybe<T> = T | Promise<T>;

export interface Backend {
  readonly kind: wire.ServerInfo['backend'];
  readonly isDurable: boolean;
  /** Throws CLOSED or IO_FAILED while requests cannot be served. */
  checkReady(): Maybe<void>;
  idle(): Maybe<void>;

  listCatalogs(): Maybe<string[]>;
  createCatalog(request: Parsed<'createCatalog'>): Maybe<void>;
  dropCatalog(catalog: string): Maybe<void>;
  /** The directory is the operator's, never the client's. */
  backup(catalog: string, directory: string, options: Omit<Parsed<'backup'>, 'name'>): Maybe<BackupFigures>;

  listTables(catalog: string): Maybe<wire.TableDescription[]>;
  createTable(catalog: string, request: Parsed<'createTable'>): Maybe<void>;
  dropTable(catalog: string, table: string): Maybe<void>;
  /** Subscribers share encoded frames when they are given the same object. */
  table(catalog: string, table: string): Maybe<BackendTable>;

  /** The catalog, for the functions of its history tables, which only a runtime has. */
  history(catalog: string): Catalog;

  /** The result in parts, of which there is at least one. The last may go beyond `mostRows`. */
  sql(order: Order): Promise<Batch[]>;

  listGraphs(catalog: string): Maybe<wire.GraphDescription[]>;
  graph(catalog: string, graph: string): Maybe<BackendGraph>;

  rules(catalog: string, engine: string): Maybe<wire.Rules>;
  model(catalog: string, engine: string): Maybe<object>;
  /** A command that deletes gives whether it found all that it names. */
  command(catalog: string, engine: string, command: wire.EngineCommand): Maybe<boolean | void>;
}

export type BackupFigures = Omit<wire.ResponseOf<'backup'>, 'directory'>;

export interface BackendGraph {
  describe(): Maybe<wire.GraphDescription>;
  stats(): Maybe<wire.GraphStats>;
  change(verb: 'start' | 'stop' | 'resubmit' | 'purge'): Maybe<void>;
  drop(options: { includeTables: boolean }): Maybe<void>;
  checkpoints(): Maybe<wire.Checkpoint[]>;
  takeCheckpoint(): Maybe<wire.Checkpoint>;
  configureCheckpoints(change: Parsed<'configureCheckpoints'>): Maybe<void>;
}

/** A place between two rows. Where the offset alone cannot say it, the cursor does. */
export interface Place {
  readonly offset: number;
  readonly cursor?: string;
}

export interface BackendTable {
  readonly id: string;
  readonly fields: Fields;
  describe(): Maybe<wire.TableDescription>;
  /**
   * Stores a batch of the table's fields, and waits while a graph is far behind. True if the receipt's key had been
   * stored. When the signal aborts it waits no more, and throws the signal's reason if nothing is stored yet.
   */
  append(batch: Batch, receipt: Receipt | undefined, signal: AbortSignal): Promise<boolean>;
  /** Once the signal has aborted, the reader gives the rows that there are and waits for no others. */
  open(start: Start, signal: AbortSignal): Maybe<RowReader>;
  /** Saves the position of a name, or without a place forgets it. */
  savePosition(actionName: string, place: Place | undefined): Maybe<void>;
}

/** Digests of an append's Idempotency-Key and body. One key with two bodies is an ALREADY_EXISTS error. */
export interface Receipt {
  readonly key: string;
  readonly body: string;
}

/** Where to read from: the `cursor` if there is one, else so many rows before the end, else the `offset`. */
export interface Start extends Place {
  readonly last?: number;
  /** What an offset beyond the end means: the end, a wait until the table gets there, or OFFSET_UNAVAILABLE. */
  readonly beyondEnd: 'end' | 'wait' | 'refuse';
  /** Held until the reader closes. If it has no saved position, it gets the start. */
  readonly actionName?: string;
}

/** How much to read at most. `bytes` is a rough measure, and at least one row is given whatever it says. */
export interface Portion {
  readonly rows: number;
  readonly bytes: number;
}

export interface RowReader {
  /** After the rows that `next` has given. */
  readonly place: Place;
  readonly endOffset: number;
  /**
   * The next rows, or none if none are appended within the time. Throws NOT_FOUND when the table has been dropped, and
   * CLOSED after the last row of a back end that has closed. Calls never overlap.
   */
  next(portion: Portion, timeoutMs: number): Promise<Batch[]>;
  /** Frees the `actionName` at once. It may be called more than once, and during `next`. */
  close(): void;
}
