import { OrcaError, within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import type { Delivery } from '../../brokers/kafka/topic-reader.js';
import { columnIndex, type Field, type Fields } from '../../data/schema.js';
import type { Scalar } from '../../data/types.js';
import { cellReader, valueReader } from '../../formats/messages/cells.js';
import { ChunkBuilder, type Rows } from '../../formats/messages/chunk-builder.js';
import { checkMessageBytes, messageReader, type MessageReader } from '../../formats/messages/decode.js';
import type { KafkaSourceOptions } from './options.js';

/** Reads one part of a message, such as its key, as a column's value. */
type Part = (delivery: Delivery) => Scalar;
type PartFor = (field: Field) => Part;

const NO_BYTES = new Uint8Array(0);

/** Turns Kafka's messages into rows of a table. */
export class KafkaRows {
  private readonly builder: ChunkBuilder;
  private readonly parts: (readonly [position: number, part: Part])[];
  private readonly read: MessageReader;

  constructor(
    private readonly fields: Fields,
    private readonly options: KafkaSourceOptions,
  ) {
    this.builder = new ChunkBuilder(fields);
    this.parts = envelopeParts(fields, options);
    const outer = this.parts.map(([position]) => position);
    requireOption(new Set(outer).size === outer.length, 'two parts of a message are to go into the same column');
    requireOption(outer.length < fields.length || options.codec !== 'arrow', 'no column is left for the Arrow data');
    this.read = messageReader(fields, options.codec ?? 'json', outer);
  }

  async of(deliveries: readonly Delivery[]): Promise<ReturnType<ChunkBuilder['take']>> {
    const { builder, parts, options } = this;
    for (const delivery of deliveries) {
      const { partition, message } = delivery;
      if (message.value === null && options.tombstones !== 'row') continue;
      try {
        if (message.fault) throw new OrcaError('INVALID_VALUE', message.fault);
        const envelope = parts.map(([position, part]) => [position, part(delivery)] as const);
        const rows = this.rowsOf(message.value);
        builder.add(rows instanceof Promise ? await rows : rows, envelope);
      } catch (error) {
        if (!(error instanceof OrcaError)) throw error;
        const place = `topic ${options.topic}, partition ${partition}, offset ${message.offset}`;
        builder.reject(message.value ?? NO_BYTES, place, error.message);
      }
    }
    return builder.take();
  }

  private rowsOf(value: Buffer | null): Rows | Promise<Rows> {
    if (value === null) return [this.fields.map(() => null)];
    checkMessageBytes(value.length, this.options.maxMessageBytes);
    return this.read(value);
  }
}

function envelopeParts(fields: Fields, options: KafkaSourceOptions): [position: number, part: Part][] {
  const column = (option: string, name: string | undefined, partFor: PartFor): [number, Part][] => {
    if (name === undefined) return [];
    const position = within(`option ${option}`, () => columnIndex(fields, name));
    return [[position, partFor(fields[position])]];
  };
  const headers = Object.entries(options.headerColumns ?? {});
  return [
    ...column('keyColumn', options.keyColumn, KEY),
    ...column('partitionColumn', options.partitionColumn, PARTITION),
    ...column('offsetColumn', options.offsetColumn, OFFSET),
    ...column('timestampColumn', options.timestampColumn, TIMESTAMP),
    ...headers.flatMap(([name, target]) => column('headerColumns', target, header(name))),
  ];
}

function part<Value>(
  pick: (delivery: Delivery) => Value,
  readerFor: (field: Field) => (value: Value) => Scalar,
): PartFor {
  return (field) => {
    const read = readerFor(field);
    return (delivery) => read(pick(delivery));
  };
}

const KEY = part(({ message }) => message.key, cellReader);
const PARTITION = part(({ partition }) => partition, valueReader);
const OFFSET = part(({ message }) => message.offset, valueReader);
const TIMESTAMP = part(({ message }) => (message.timestamp < 0 ? null : new Date(message.timestamp)), timeReader);

/** Of a header that is repeated, the last counts, as in Kafka's own client. */
function header(name: string): PartFor {
  return part(({ message }) => message.headers.findLast(([key]) => key === name)?.[1] ?? null, cellReader);
}

function timeReader(field: Field): (time: Date | null) => Scalar {
  const { name, type } = field;
  const isTime = type === 'TIMESTAMP' || type === 'NANOTIMESTAMP';
  requireOption(isTime, `option timestampColumn needs a TIMESTAMP or NANOTIMESTAMP, but "${name}" is ${type}`);
  return valueReader(field);
}
