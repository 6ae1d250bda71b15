/**
 * Writes batches to a channel and reads them from it. A shared dictionary crosses once, and after that only the entries
 * that it gains; the reader keeps its mirror until the writer's own has been collected. A column that comes back in the
 * reply has the very dictionary that it left with, so the copies' outputs are merged by their codes.
 */
import { Batch } from '../../data/batch.js';
import { codedColumn, columnOf, fixedColumn, scalarsOf } from '../../data/column.js';
import type { CodedColumn, Column, Dictionary } from '../../data/column.js';
import type { Fields } from '../../data/schema.js';
import { ARRAY_OF, isFixed, type DataType, type FixedArray, type Scalar } from '../../data/types.js';
import type { Output } from '../run/step.js';
import type { Channel } from './channel.js';

const NO_BATCH = -1;

/** How a coded column names its values. */
const ROW_BY_ROW = 0;
const WRITERS = 1;
const WRITERS_GROWN = 2;
const READERS = 3;

export class BatchWire {
  private readonly exported = new WeakMap<Dictionary, { readonly id: number; length: number }>();
  private nextId = 0;
  private collected: number[] = [];
  private readonly finalizer = new FinalizationRegistry<number>((id) => this.collected.push(id));
  private readonly mirrors = new Map<number, Dictionary & { readonly values: Scalar[] }>();
  /** Of the latest message each way. The writer holds these, so that the answer may refer to them. */
  private readonly lent = new Map<number, Dictionary>();
  private readonly borrowed = new Map<Dictionary, number>();

  /** Only the side that `replies` refers to the other's dictionaries. */
  constructor(
    private readonly channel: Channel,
    private readonly replies: boolean,
  ) {}

  /** Call it once a message, before the batches. */
  beginWriting(): void {
    const { channel, collected } = this;
    this.lent.clear();
    channel.writeNumber(collected.length);
    while (collected.length > 0) channel.writeNumber(collected.pop()!);
  }

  /** Call it once a message, before the batches. */
  beginReading(): void {
    const { channel } = this;
    this.borrowed.clear();
    for (let count = channel.readNumber(); count > 0; count--) this.mirrors.delete(channel.readNumber());
  }

  write(batch: Output): void {
    const { channel } = this;
    channel.writeNumber(batch?.length ?? NO_BATCH);
    if (!batch) return;
    for (const column of batch.columns) {
      if (column.kind === 'coded') this.writeCoded(column);
      else {
        channel.writeArray(column.values);
        this.writeFlags(column.nulls);
      }
    }
    this.writeFlags(batch.updates);
  }

  /** The batch lies in the channel's memory. Whoever keeps it must copy it, with `detached`. */
  read(fields: Fields): Output {
    const length = this.channel.readNumber();
    if (length === NO_BATCH) return undefined;
    const columns = fields.map(({ type }) => this.readColumn(type, length));
    return new Batch(fields, columns, this.readFlags(length));
  }

  private writeFlags(flags: Uint8Array | undefined): void {
    this.channel.writeNumber(flags ? 1 : 0);
    if (flags) this.channel.writeArray(flags);
  }

  private readFlags(length: number): Uint8Array | undefined {
    return this.channel.readNumber() ? this.channel.readArray(Uint8Array, length) : undefined;
  }

  private writeCoded(column: CodedColumn): void {
    const { channel } = this;
    if (column.dictionary.isShared) {
      this.writeDictionary(column.dictionary);
      channel.writeArray(column.codes);
    } else {
      channel.writeNumber(ROW_BY_ROW);
      channel.writeValue(scalarsOf(column).map(trimmed));
    }
  }

  private writeDictionary(dictionary: Dictionary): void {
    const { channel } = this;
    const { values } = dictionary;
    const theirs = this.replies ? this.borrowed.get(dictionary) : undefined;
    if (theirs !== undefined) {
      channel.writeNumber(READERS);
      return channel.writeNumber(theirs);
    }
    let known = this.exported.get(dictionary);
    if (!known) {
      this.exported.set(dictionary, (known = { id: this.nextId++, length: -1 }));
      this.finalizer.register(dictionary, known.id);
    }
    const hasGrown = known.length < values.length;
    channel.writeNumber(hasGrown ? WRITERS_GROWN : WRITERS);
    channel.writeNumber(known.id);
    if (hasGrown) channel.writeValue(values.slice(Math.max(0, known.length)).map(trimmed));
    known.length = values.length;
    this.lent.set(known.id, dictionary);
  }

  private readColumn(type: DataType, length: number): Column {
    const { channel } = this;
    if (isFixed(type)) {
      return fixedColumn(type, channel.readArray<FixedArray>(ARRAY_OF[type], length), this.readFlags(length));
    }
    const form = channel.readNumber();
    if (form === ROW_BY_ROW) return columnOf(type, channel.readValue());
    const id = channel.readNumber();
    const dictionary = form === READERS ? this.lent.get(id)! : this.mirror(id, form === WRITERS_GROWN);
    return codedColumn(type, channel.readArray(Int32Array, length), dictionary);
  }

  private mirror(id: number, hasGrown: boolean): Dictionary {
    let mirror = this.mirrors.get(id);
    if (!mirror) this.mirrors.set(id, (mirror = { values: [], isShared: true }));
    if (hasGrown) for (const value of this.channel.readValue<Scalar[]>()) mirror.values.push(value);
    this.borrowed.set(mirror, id);
    return mirror;
  }
}

/** Cloning a view takes the whole of its buffer along. */
function trimmed(value: Scalar): Scalar {
  return value instanceof Uint8Array && value.length < value.buffer.byteLength ? new Uint8Array(value) : value;
}

/** The same rows in memory of their own. */
export function detached({ fields, columns, updates }: Batch): Batch {
  const copies = columns.map((column) =>
    column.kind === 'coded'
      ? codedColumn(column.type, column.codes.slice(), column.dictionary)
      : fixedColumn(column.type, column.values.slice(), column.nulls?.slice()),
  );
  return new Batch(fields, copies, updates?.slice());
}
