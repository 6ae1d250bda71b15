/**
 * What travels on a topic: rows with their order, a promise about the rows still to come, or both. A message needs no
 * other to be read. All numbers are little-endian.
 */
import { tableFromIPC } from 'apache-arrow';
import { OrcaError } from '../../base/errors.js';
import { Batch, toBatch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { checkFormat, MESSAGE_FORMAT } from './formats.js';
import { MARK_WORDS, STEP_WORDS, type Keys, type Mark, type StepKey } from './order.js';
import { sliceRows, type Rows } from './rows.js';
import type { Symbols } from './symbols.js';
import { readColumn, readFlags, writeColumn, writeFlags } from './wire-columns.js';
import { WireReader, WireWriter } from './wire.js';

export const DEFAULT_MAX_MESSAGE_BYTES = 900_000;

/** "ORCM". */
const MAGIC = 0x4d43524f;
const HEADER_WORDS = 8;
const [HAS_MARK, HAS_END] = [1, 2];
const header = new Uint32Array(HEADER_WORDS);

export interface Message {
  readonly sender: number;
  readonly rows?: Rows;
  /** The sender has now sent every step up to this root. Only timers and rows that are behind may still have it. */
  readonly mark?: Mark;
  /** The sender's input has ended, at this step. */
  readonly end?: StepKey;
}

/** As many messages as the limit makes necessary. The last has the mark and the end. */
export function encodeMessages(message: Message, maxBytes = DEFAULT_MAX_MESSAGE_BYTES): Uint8Array[] {
  const bytes = encode(message);
  const { sender, rows } = message;
  if (bytes.length <= maxBytes || !rows) return [bytes];
  const { length } = rows.batch;
  if (length === 1) {
    const excess = `a row makes a message of ${bytes.length} bytes, over the limit of ${maxBytes}`;
    throw new OrcaError('LIMIT_EXCEEDED', `${excess}. Raise maxMessageBytes`);
  }
  const size = Math.max(1, Math.floor((0.8 * length * maxBytes) / bytes.length));
  return Array.from({ length: Math.ceil(length / size) }, (_, piece) => {
    const end = Math.min(length, (piece + 1) * size);
    const part = sliceRows(rows, piece * size, end);
    return encodeMessages(end === length ? { ...message, rows: part } : { sender, rows: part }, maxBytes);
  }).flat();
}

function encode({ sender, rows, mark, end }: Message): Uint8Array {
  const writer = new WireWriter();
  const flags = (mark ? HAS_MARK : 0) | (end ? HAS_END : 0);
  const shape = rows
    ? [rows.batch.length, rows.ends.length, rows.path.length, hashOf(rows.batch.fields)]
    : [0, 0, 0, 0];
  header.set([MAGIC, MESSAGE_FORMAT, sender, flags, ...shape]);
  writer.array(header);
  for (const word of [...(mark ?? []), ...(end ?? [])]) writer.number(word);
  if (rows) {
    for (const words of [...rows.steps, rows.ends, ...rows.path]) writer.packed(words);
    writeFlags(writer, rows.batch.updates);
    for (const column of rows.batch.columns) writeColumn(writer, column);
  }
  return writer.finish();
}

/** Reads the header alone. Undefined for bytes that are no message of ours. */
export function senderOf(bytes: Uint8Array): number | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (bytes.length < 4 * HEADER_WORDS || view.getUint32(0, true) !== MAGIC) return undefined;
  checkFormat('the message', view.getUint32(4, true), MESSAGE_FORMAT);
  return view.getUint32(8, true);
}

/** Reads no rows. Undefined also for bytes that are no message of ours. */
export function markOf(bytes: Uint8Array): Mark | undefined {
  if (senderOf(bytes) === undefined) return undefined;
  const reader = new WireReader(bytes.subarray(0, 4 * HEADER_WORDS + 8 * MARK_WORDS));
  const [, , , flags] = reader.array(Uint32Array, HEADER_WORDS);
  return flags & HAS_MARK ? (reader.numbers(MARK_WORDS) as unknown as Mark) : undefined;
}

export function decodeMessage(bytes: Uint8Array, fields: Fields, symbols?: Symbols): Message {
  const sender = senderOf(bytes);
  if (sender === undefined) throw new OrcaError('INVALID_VALUE', 'the message was not written by orcastream');
  const reader = new WireReader(bytes);
  const [, , , flags, length, stepCount, pathWords, hash] = reader.array(Uint32Array, HEADER_WORDS);
  const mark = flags & HAS_MARK ? (reader.numbers(MARK_WORDS) as unknown as Mark) : undefined;
  const end = flags & HAS_END ? (reader.numbers(STEP_WORDS) as unknown as StepKey) : undefined;
  if (length === 0) return { sender, mark, end };
  if (hash !== hashOf(fields)) throw new OrcaError('INVALID_SCHEMA', 'the message was written with other columns');
  const steps = readKeys(reader, STEP_WORDS, stepCount);
  const ends = reader.ints(stepCount);
  const path = readKeys(reader, pathWords, length);
  const updates = readFlags(reader, length);
  const columns = fields.map(({ type }) => readColumn(reader, type, length, symbols));
  return { sender, mark, end, rows: { batch: new Batch(fields, columns, updates), steps, ends, path } };
}

function readKeys(reader: WireReader, words: number, length: number): Keys {
  const keys: Float64Array[] = [];
  while (keys.length < words) keys.push(reader.doubles(length));
  return keys;
}

/** The rows of any message in a table's topic, for a subscriber. Undefined if it has none. */
export function decodeRows(bytes: Uint8Array, fields: Fields): Batch | undefined {
  if (senderOf(bytes) !== undefined) return decodeMessage(bytes, fields).rows?.batch;
  return toBatch(fields, tableFromIPC(bytes));
}

function hashOf(fields: Fields): number {
  let hash = fields.length;
  for (const { type } of fields) for (let i = 0; i < type.length; i++) hash = Math.imul(hash, 31) + type.charCodeAt(i);
  return hash >>> 0;
}
