/**
 * The metadata of an Arrow record batch message. It always has one layout, so it is written here as plain words: the
 * library's general FlatBuffers builder takes longer than writing a small batch to its file.
 */
import { zeroed } from '../../data/allocate.js';

const VERSION_5 = 4;
const RECORD_BATCH = 3;

const pair = (low: number, high: number): number => low | (high << 16);

/** The words up to the list of nodes. An offset counts bytes from its own place. */
// prettier-ignore
const HEAD = Int32Array.of(
  // The marker of a message, and the size of what follows.
  -1, 0,
  // The offset of the message.
  16,
  // The message's layout: two sizes, and where its version, kind, header and body length lie.
  pair(12, 20), pair(16, 18), pair(4, 8),
  // The message: the offsets of its layout and its header, the body length, the version and the kind.
  12, 28, 0, 0, pair(VERSION_5, RECORD_BATCH),
  // The header's layout: two sizes, and where its row count, nodes and buffers lie.
  pair(10, 20), pair(8, 4), pair(16, 0),
  // The header: the offsets of its layout and its nodes, the row count, and the offset of its buffers.
  12, 16, 0, 0, 0,
);

/** The words of `HEAD` that vary. */
const AT = { size: 1, bodyLength: 8, rows: 16, buffers: 18 };

/** `nodes` holds a length and a null count for each node, and `buffers` an offset and a length for each buffer. */
export function batchMetadata(rows: number, nodes: number[], buffers: number[], bodyLength: number): Int32Array {
  const buffersAt = HEAD.length + 2 + 2 * nodes.length;
  const words = zeroed(Int32Array, buffersAt + 1 + 2 * buffers.length);
  words.set(HEAD);
  words[AT.size] = 4 * words.length - 8;
  words[AT.bodyLength] = bodyLength;
  words[AT.rows] = rows;
  words[AT.buffers] = 4 * (buffersAt - AT.buffers);
  writePairs(words, HEAD.length, nodes);
  writePairs(words, buffersAt, buffers);
  return words;
}

/** A count, and then pairs of 64-bit numbers. Their high words stay zero, since a frame holds less than 2 GiB. */
function writePairs(words: Int32Array, at: number, numbers: readonly number[]): void {
  words[at] = numbers.length / 2;
  for (let i = 0; i < numbers.length; i++) words[at + 1 + 2 * i] = numbers[i];
}
