import { tableToIPC } from 'apache-arrow';
import { locate, OrcaError, show, within } from '../base/errors.js';
import { isManyInputs, toBatch, type Batch } from '../data/batch.js';
import type { Fields, Schema } from '../data/schema.js';
import { encodeArrow } from '../formats/arrow/write.js';
import type { DropReport, HistoryInput } from '../history/table.js';
import type { CompactReport } from '../partitioned/compact.js';
import type { PartitionedTableMeta, PartitionMeta } from '../partitioned/meta.js';
import type { PartitionFilter } from '../partitioned/scheme/filter.js';
import type { WriteReport } from '../partitioned/transaction.js';
import { encodeJson, MEDIA, UPLOAD_MEDIA, type BodyOf, type QueryOf } from '../protocol/index.js';
import { TableHandle } from './handle.js';
import { CHECKED_BY_SERVER, checkOptions, PLAIN_TEXT, SIGNAL, type Rule } from './options.js';
import { randomId } from './session.js';
import type { RawBody } from './site.js';
import type { RemoteAppendOptions } from './table.js';

/** The options of a remote history table's `replace`. */
export interface RemoteReplaceOptions extends RemoteAppendOptions {
  /** Replace these, also those that get no rows. A row of another partition is then an error. */
  readonly partitions?: PartitionFilter;
}

/** The options of `upload`. Those for reading the file are as in `orcastream/files`. */
export interface UploadOptions extends RemoteReplaceOptions, Omit<QueryOf<'writeHistory'>, 'partitions'> {
  readonly format: keyof typeof UPLOAD_MEDIA;
}

const APPEND_RULES = { idempotencyKey: PLAIN_TEXT, signal: SIGNAL };
const REPLACE_RULES = { ...APPEND_RULES, partitions: CHECKED_BY_SERVER };
const FORMAT: Rule = [Object.keys(UPLOAD_MEDIA).join(', '), (value) => Object.hasOwn(UPLOAD_MEDIA, String(value))];

/** A handle on a server's history table. Its rows are read with `sql`. */
export class RemotePartitionedTable<S extends Schema = Schema> extends TableHandle {
  /** The table's definition and size. */
  async describe(): Promise<PartitionedTableMeta> {
    return this.session.call('getHistory', this.params);
  }

  /** The partitions that have rows, or those of them that a filter touches, in the order of their values. */
  async partitions(filter?: PartitionFilter): Promise<PartitionMeta[]> {
    const query = { partitions: filterText(filter) };
    return (await this.session.call('listPartitions', this.params, { query })).partitions;
  }

  /** Adds all of the rows or none, once. An iterable is sent as it is read, and so cannot be sent again after a fault. */
  async append(data: HistoryInput<S>, options?: RemoteAppendOptions): Promise<WriteReport> {
    return this.#write(data, checkOptions(`${this.place}, append`, options, APPEND_RULES));
  }

  /** Replaces the partitions that the rows belong to, or those that `partitions` chooses, in one commit. */
  async replace(data: HistoryInput<S>, options?: RemoteReplaceOptions): Promise<WriteReport> {
    return this.#write(data, { ...checkOptions(`${this.place}, replace`, options, REPLACE_RULES), mode: 'replace' });
  }

  /** Sends a file for the server to read, in one commit. In Node, `fs.openAsBlob` gives one without loading it. */
  async upload(file: Blob | Uint8Array | ReadableStream<Uint8Array>, options: UploadOptions): Promise<WriteReport> {
    const { format, idempotencyKey, signal, ...query } = options ?? {};
    const place = `${this.place}, upload`;
    checkOptions(place, { format: format ?? null, idempotencyKey, signal }, { ...APPEND_RULES, format: FORMAT });
    if (![Blob, Uint8Array, ReadableStream].some((Kind) => file instanceof Kind)) {
      throw new OrcaError('INVALID_OPTION', `${place}: expected a Blob, bytes or a ReadableStream, got ${show(file)}`);
    }
    return this.#send(file, UPLOAD_MEDIA[format], { ...query, idempotencyKey, signal });
  }

  /** Deletes these partitions, in one commit. One that has no rows is no error. */
  async dropPartition(filter: PartitionFilter): Promise<DropReport> {
    const body = { partitions: checkedFilter(filter) } as BodyOf<'dropPartitions'>;
    return this.session.call('dropPartitions', this.params, { body });
  }

  /** Merges the small files of each partition, or of some. */
  async compact(options?: Pick<RemoteReplaceOptions, 'partitions' | 'signal'>): Promise<CompactReport> {
    const rules = { partitions: CHECKED_BY_SERVER, signal: SIGNAL };
    const { partitions, signal } = checkOptions(`${this.place}, compact`, options, rules);
    const body = { partitions: checkedFilter(partitions) } as BodyOf<'compactPartitions'>;
    return this.session.call('compactPartitions', this.params, { body, signal });
  }

  async #write(data: unknown, options: Omit<UploadOptions, 'format'>): Promise<WriteReport> {
    const { columns } = await this.session.call('getHistory', this.params, { signal: options.signal });
    if (!isManyInputs(data)) {
      const bytes = tableToIPC(within(this.place, () => toBatch(columns, data)).toArrow(), 'stream');
      return this.#send(bytes, MEDIA.arrow, options);
    }
    const { stream, faults } = arrowStream(columns, data);
    // A fault of the rows breaks off the request, and is no fault of the network.
    return this.#send(stream, MEDIA.arrow, options).catch((error: unknown) => {
      throw faults.length > 0 ? locate(this.place, faults[0]) : error;
    });
  }

  #send(body: RawBody, type: string, options: Omit<UploadOptions, 'format'>): Promise<WriteReport> {
    this.session.checkOpen();
    const { idempotencyKey = randomId(), signal, partitions, ...rest } = options;
    const request = { body, query: { ...rest, partitions: filterText(partitions) }, signal };
    return this.session.store('writeHistory', this.params, request, {
      type,
      key: idempotencyKey,
      place: this.place,
    });
  }
}

/** JSON would turn an undefined condition, or a Map, into a filter that chooses everything. */
export function checkedFilter(filter: PartitionFilter | undefined): PartitionFilter | undefined {
  if (typeof filter !== 'object' || Array.isArray(filter)) return filter;
  const isPlain = filter !== null && [Object.prototype, null].includes(Object.getPrototypeOf(filter) as object);
  if (
    isPlain &&
    !Object.values(filter)
      .flat()
      .some((value) => value === undefined || Number.isNaN(value))
  )
    return filter;
  throw new OrcaError(
    'INVALID_OPTION',
    `expected partitions as names, or with a condition for each column, got ${show(filter)}`,
  );
}

function filterText(filter: PartitionFilter | undefined): string | undefined {
  return filter === undefined ? undefined : encodeJson(checkedFilter(filter));
}

function arrowStream(
  fields: Fields,
  parts: AsyncIterable<unknown>,
): { stream: ReadableStream<Uint8Array>; faults: unknown[] } {
  async function* batches(): AsyncGenerator<Batch> {
    for await (const part of parts) yield toBatch(fields, part);
  }
  const faults: unknown[] = [];
  const chunks = encodeArrow(fields, batches(), 'stream');
  const stream = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const next = await chunks.next().catch((error: unknown) => {
        faults.push(error);
        throw error;
      });
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    cancel: async () => void (await chunks.return(undefined)),
  });
  return { stream, faults };
}
