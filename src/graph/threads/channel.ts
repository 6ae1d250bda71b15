/**
 * Carries messages between two threads, which take turns: a request, then its reply. Numbers and typed arrays lie in
 * shared memory that every message uses again, so what has been read is valid only until the reader next sends.
 * Anything else is cloned through a port, which a message without such values does not touch.
 */
import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { FixedArray } from '../../data/types.js';
import { Signal } from './signal.js';

type Numbers = FixedArray | Uint8Array;

/** What the other thread needs to open its end. The port must be transferred. */
export interface ChannelEnd {
  readonly port: MessagePort;
  readonly sent: Int32Array<SharedArrayBuffer>;
  readonly arrived: Int32Array<SharedArrayBuffer>;
  readonly outgoing: SharedArrayBuffer;
  readonly incoming: SharedArrayBuffer;
}

/** The part of a message that goes through the port. */
interface Parcel {
  readonly values: unknown[];
  /** Where this message and the next ones lie, if that has changed. */
  readonly memory: SharedArrayBuffer | undefined;
}

const WORD = 8;
const FIRST_BYTES = 1 << 16;
/** Memory beyond this is given back when messages have become small again. */
const KEPT_BYTES = 1 << 25;

export class Channel {
  /** Raised for each message from the other side. */
  readonly arrived: Signal;
  private readonly sent: Signal;
  private readonly port: MessagePort;
  /** The first word of a message says whether it has a parcel. */
  private outgoing: Float64Array<SharedArrayBuffer>;
  private incoming: Float64Array<SharedArrayBuffer>;
  /** The memory in which the other side looks for messages. */
  private announced: SharedArrayBuffer;
  private written = 1;
  private taken = 1;
  private valuesOut: unknown[] = [];
  private valuesIn: unknown[] = [];
  /** How many messages have been received. */
  received = 0;

  constructor({ port, sent, arrived, outgoing, incoming }: ChannelEnd) {
    this.port = port;
    this.sent = new Signal(sent);
    this.arrived = new Signal(arrived);
    this.outgoing = new Float64Array((this.announced = outgoing));
    this.incoming = new Float64Array(incoming);
  }

  static pair(): [ChannelEnd, ChannelEnd] {
    const { port1, port2 } = new MessageChannel();
    const [sent, arrived] = [new Signal().memory, new Signal().memory];
    const [outgoing, incoming] = [new SharedArrayBuffer(FIRST_BYTES), new SharedArrayBuffer(FIRST_BYTES)];
    return [
      { port: port1, sent, arrived, outgoing, incoming },
      { port: port2, sent: arrived, arrived: sent, outgoing: incoming, incoming: outgoing },
    ];
  }

  writeNumber(value: number): void {
    const word = this.reserve(1);
    this.outgoing[word] = value;
  }

  writeArray(array: Numbers): void {
    const word = this.reserve(Math.ceil(array.byteLength / WORD));
    const Type = array.constructor as Float64ArrayConstructor;
    new Type(this.outgoing.buffer, WORD * word, array.length).set(array as Float64Array);
  }

  writeValue(value: unknown): void {
    this.valuesOut.push(value);
  }

  /** Throws if a value cannot be cloned, and has then dropped the message. */
  send(): void {
    const { written, valuesOut: values } = this;
    if (this.outgoing.byteLength > Math.max(KEPT_BYTES, 16 * WORD * written)) this.resize(2 * written);
    const { buffer } = this.outgoing;
    const memory = buffer === this.announced ? undefined : buffer;
    const hasParcel = memory !== undefined || values.length > 0;
    this.discard();
    if (hasParcel) this.port.postMessage({ values, memory } satisfies Parcel);
    (memory ? new Float64Array(this.announced) : this.outgoing)[0] = Number(hasParcel);
    this.announced = buffer;
    this.sent.raise();
  }

  /** Drops what has been written since the last message. */
  discard(): void {
    this.written = 1;
    this.valuesOut = [];
  }

  /** Opens the next message for reading. False if none has come. */
  receive(): boolean {
    if (this.arrived.count === this.received) return false;
    this.received = (this.received + 1) | 0;
    this.taken = 1;
    if (!this.incoming[0]) return true;
    const { values, memory } = receiveMessageOnPort(this.port)!.message as Parcel;
    this.valuesIn = values.reverse();
    if (memory) this.incoming = new Float64Array(memory);
    return true;
  }

  readNumber(): number {
    return this.incoming[this.taken++];
  }

  /** A view of the shared memory. */
  readArray<Array extends Numbers>(
    Type: new (buffer: SharedArrayBuffer, byteOffset: number, length: number) => Array,
    length: number,
  ): Array {
    const array = new Type(this.incoming.buffer, WORD * this.taken, length);
    this.taken += Math.ceil(array.byteLength / WORD);
    return array;
  }

  readValue<Value>(): Value {
    return this.valuesIn.pop() as Value;
  }

  close(): void {
    this.port.close();
  }

  private reserve(words: number): number {
    const start = this.written;
    if (start + words > this.outgoing.length) this.resize(Math.ceil(1.5 * (start + words)));
    this.written += words;
    return start;
  }

  private resize(words: number): void {
    const resized = new Float64Array(new SharedArrayBuffer(Math.max(FIRST_BYTES, WORD * words)));
    resized.set(this.outgoing.subarray(0, this.written));
    this.outgoing = resized;
  }
}
