import { OrcaError, within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import type { Delivery } from '../../brokers/kafka/topic-reader.js';
import { columnIndex, type Field, type Fields } from '../../data/schema.js';
import type { Scalar } from '../../data/types.js';
import { cellReader, valueReader } from '../../formats/messages/cells.js';
import { ChunkBuilder, type Rows } from '../../formats/messages/chunk-builder.js';
import { checkMessageBytes, messageReader, type MessageReader } from '../../formats/messages/decode.js';
import type { KafkaSourceOptions } from './options.js';

type Part = (delivery: Delivery) => Scalar;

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
  const column = (option: string, name: string | undefined, partOf: (field: Field) => Part): [number, Part][] => {
    if (name === undefined) return [];
    const position = within(`option ${option}`, () => columnIndex(fields, name));
    return [[position, partOf(fields[position])]];
  };
  const bytes = (pick: (delivery: Delivery) => Buffer | null) => (field: Field) => compose(pick, cellReader(field));
  const number = (pick: (delivery: Delivery) => number) => (field: Field) => compose(pick, valueReader(field));
  // Of a header that is repeated, the last counts, as in Kafka's own client.
  const header = (name: string) =>
    bytes(({ message }) => message.headers.findLast(([key]) => key === name)?.[1] ?? null);
  return [
    ...column(
      'keyColumn',
      options.keyColumn,
      bytes(({ message }) => message.key),
    ),
    ...column(
      'partitionColumn',
      options.partitionColumn,
      number(({ partition }) => partition),
    ),
    ...column(
      'offsetColumn',
      options.offsetColumn,
      number(({ message }) => message.offset),
    ),
    ...column('timestampColumn', options.timestampColumn, timestampPart),
    ...Object.entries(options.headerColumns ?? {}).flatMap(([name, to]) => column('headerColumns', to, header(name))),
  ];
}

function compose<Value>(pick: (delivery: Delivery) => Value, read: (value: Value) => Scalar): Part {
  return (delivery) => read(pick(delivery));
}

function timestampPart(field: Field): Part {
  const { name, type } = field;
  const isTime = type === 'TIMESTAMP' || type === 'NANOTIMESTAMP';
  requireOption(isTime, `option timestampColumn needs a TIMESTAMP or NANOTIMESTAMP, but "${name}" is ${type}`);
  return compose(({ message }) => (message.timestamp < 0 ? null : new Date(message.timestamp)), valueReader(field));
}
