import { OrcaError, within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { partitionOfKey } from '../../brokers/kafka/partitioner.js';
import { sizeAlone, type PartitionWrite } from '../../brokers/kafka/producer.js';
import type { OutgoingMessage } from '../../brokers/kafka/protocol.js';
import { takeBatch, type Batch } from '../../data/batch.js';
import { scalarAt, type Column } from '../../data/column.js';
import { columnIndex, type Fields } from '../../data/schema.js';
import { asBuffer, cellWriter } from '../../formats/messages/cells.js';
import { encodeArrowMessages, encodeRows } from '../../formats/messages/encode.js';
import type { KafkaSinkOptions } from './options.js';

const DEFAULT_MAX_MESSAGE_BYTES = 2 ** 20;
const NANOS_PER_MILLI = 1_000_000n;

interface Key {
  readonly bytes: Buffer | null;
  readonly partition: number;
}

/** Turns the rows of a stream into Kafka's messages, and gives each its partition. */
export class KafkaMessages {
  readonly maxBytes: number;
  private readonly key: number | undefined;
  private readonly timestamp: number | undefined;
  private readonly headerColumns: (readonly [name: string, position: number])[];
  private readonly headers: Record<string, Buffer>;
  private turn = 0;

  constructor(
    fields: Fields,
    private readonly options: KafkaSinkOptions,
  ) {
    const { keyColumn, timestampColumn, headerColumns = {}, headers = {} } = options;
    const find = (option: string, name: string): number => within(`option ${option}`, () => columnIndex(fields, name));
    this.maxBytes = options.maxMessageBytes ?? DEFAULT_MAX_MESSAGE_BYTES;
    this.key = keyColumn === undefined ? undefined : find('keyColumn', keyColumn);
    this.timestamp = timestampColumn === undefined ? undefined : find('timestampColumn', timestampColumn);
    this.headerColumns = Object.entries(headerColumns).map(([name, column]) => [name, find('headerColumns', column)]);
    this.headers = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, asBuffer(value)]));
    const type = this.timestamp === undefined ? 'TIMESTAMP' : fields[this.timestamp].type;
    const need = `option timestampColumn needs a TIMESTAMP or NANOTIMESTAMP, but "${timestampColumn}" is ${type}`;
    requireOption(type === 'TIMESTAMP' || type === 'NANOTIMESTAMP', need);
  }

  async of(batch: Batch, offset: number, partitions: number): Promise<PartitionWrite[]> {
    const { topic, codec = 'json' } = this.options;
    const keys = this.keysOf(batch, partitions);
    const groups = [...rowsByPartition(keys)];
    if (codec === 'arrow') {
      return groups.map(([partition, rows]) => ({ topic, partition, messages: this.arrow(takeBatch(batch, rows)) }));
    }
    const values = await encodeRows(batch, codec, offset);
    const headersOf = this.headersOf(batch);
    const times = this.timestamp === undefined ? undefined : batch.columns[this.timestamp];
    const messageOf = (row: number): OutgoingMessage => {
      const message = {
        key: keys[row].bytes,
        value: values[row],
        headers: headersOf(row),
        timestamp: timeAt(times, row),
      };
      return this.checked(message, offset + row);
    };
    return groups.map(([partition, rows]) => ({ topic, partition, messages: rows.map(messageOf) }));
  }

  /** Each row's key. A key that repeats is encoded and hashed once. Null keys keep their order too, in partition 0. */
  private keysOf(batch: Batch, partitions: number): Key[] {
    if (this.key === undefined)
      return new Array<Key>(batch.length).fill({ bytes: null, partition: this.turn++ % partitions });
    const column = batch.columns[this.key];
    const cellAt = cellWriter(column);
    const known = new Map<unknown, Key>([[null, { bytes: null, partition: 0 }]]);
    const keyAt = (row: number): Key => {
      const cell = cellAt(row);
      let key = known.get(cell);
      if (!key) {
        const bytes = asBuffer(cell!);
        known.set(cell, (key = { bytes, partition: partitionOfKey(bytes, partitions) }));
      }
      return key;
    };
    const isDense = column.kind === 'coded' && column.dictionary.values.length < batch.length;
    if (!isDense) return Array.from({ length: batch.length }, (_, row) => keyAt(row));
    const byCode = new Array<Key>(column.dictionary.values.length + 1);
    return Array.from({ length: batch.length }, (_, row) => (byCode[column.codes[row] + 1] ??= keyAt(row)));
  }

  private headersOf(batch: Batch): (row: number) => Record<string, Buffer> {
    const cells = this.headerColumns.map(([name, position]) => [name, cellWriter(batch.columns[position])] as const);
    if (cells.length === 0) return () => this.headers;
    return (row) => {
      const present = cells.map(([name, cellAt]) => [name, cellAt(row)] as const).filter(([, cell]) => cell !== null);
      return { ...this.headers, ...Object.fromEntries(present.map(([name, cell]) => [name, asBuffer(cell!)])) };
    };
  }

  private arrow(rows: Batch): OutgoingMessage[] {
    const empty = { key: null, value: Buffer.alloc(0), headers: this.headers };
    const values = encodeArrowMessages(rows, this.maxBytes - sizeAlone(empty));
    return values.map((value) => this.checked({ ...empty, value }));
  }

  private checked(message: OutgoingMessage, row?: number): OutgoingMessage {
    const size = sizeAlone(message);
    if (size <= this.maxBytes) return message;
    const subject = row === undefined ? 'a row' : `row ${row} of the stream`;
    const excess = `${subject} makes a message of ${size} bytes, over the limit of ${this.maxBytes}`;
    throw new OrcaError('LIMIT_EXCEEDED', `${excess}. Raise maxMessageBytes, and the topic's max.message.bytes`);
  }
}

function rowsByPartition(keys: readonly Key[]): Map<number, number[]> {
  const groups = new Map<number, number[]>();
  keys.forEach(({ partition }, row) => groups.get(partition)?.push(row) ?? groups.set(partition, [row]));
  return groups;
}

/** Kafka has no times before 1970, so such a row gets the time of writing, as does one without a time. */
function timeAt(column: Column | undefined, row: number): number | undefined {
  const count = column ? (scalarAt(column, row) as number | bigint | null) : null;
  if (count === null || count < 0) return undefined;
  return Number(column!.type === 'NANOTIMESTAMP' ? BigInt(count) / NANOS_PER_MILLI : count);
}
