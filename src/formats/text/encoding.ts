/** Finds a file's encoding. Records are cut from bytes in which ASCII stands for itself, so others become UTF-8 first. */
import { isAscii, isUtf8 } from 'node:buffer';
import { OrcaError } from '../../base/errors.js';
import type { Input } from '../reader.js';
import { skipBytes } from '../resume.js';

/** How much of a file is looked at to learn how it is written. */
export const HEAD_BYTES = 2 ** 20;

const MARKS = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32'],
  ['0000feff', 'utf-32'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

const OTHER_FORMATS = [
  ['504b0304', 'a zip archive or an Excel workbook. Unpack it, or save the sheet as CSV'],
  ['d0cf11e0', 'an Excel workbook. Save the sheet as CSV'],
  ['5041523115', 'Parquet. Set format to "parquet"'],
  ['4152524f573100', 'Arrow. Set format to "arrow"'],
  ['89484446', 'HDF5. Set format to "hdf5"'],
  ['28b52ffd', 'compressed with zstd. Unpack it first'],
  ['fd377a585a', 'compressed with xz. Unpack it first'],
];

/** The text of a file, as bytes that records can be cut from. */
export interface TextInput {
  /** The first bytes, up to the end of a line. */
  readonly head: Buffer;
  stream(this: void, offset: number): AsyncIterable<Buffer>;
  /** Throws when the bytes are not text in the file's encoding. */
  decode(this: void, bytes: Buffer, start: number, end: number): string;
}

export interface TextRules {
  readonly encoding: string | undefined;
  /** Whether bytes that are not UTF-8 may be Windows-1252. */
  readonly mayBeWestern: boolean;
  /** The lines that a growing file must have before its head says enough. */
  readonly leastLines: number;
}

export async function openText(input: Input, rules: TextRules): Promise<TextInput> {
  const start = await readUntil(input.stream(0), (bytes) => bytes.length >= (input.isGrowing ? 4 : 4096));
  const { encoding, markBytes } = detectEncoding(start.bytes, rules.encoding);
  const isTranscoded = encoding !== undefined && encoding !== 'utf-8';
  const stream = (offset: number): AsyncIterable<Buffer> =>
    isTranscoded ? skipBytes(transcode(input.stream(markBytes), encoding), offset) : input.stream(markBytes + offset);
  const { bytes, isWhole } = await readUntil(
    stream(0),
    (head) => head.length >= HEAD_BYTES || (input.isGrowing && countLines(head) >= rules.leastLines),
  );
  const lineEnd = Math.max(bytes.lastIndexOf('\n'), bytes.lastIndexOf('\r')) + 1;
  const head = isWhole || lineEnd === 0 ? bytes : bytes.subarray(0, lineEnd);
  const mayBeWestern = rules.mayBeWestern && encoding === undefined && (isAscii(head) || isWestern(head));
  return { head, stream, decode: isTranscoded ? transcodedDecoder(encoding) : utf8Decoder(mayBeWestern) };
}

async function readUntil(
  chunks: AsyncIterable<Buffer>,
  isEnough: (bytes: Buffer) => boolean,
): Promise<{ bytes: Buffer; isWhole: boolean }> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of chunks) {
    bytes = Buffer.concat([bytes, chunk]);
    if (isEnough(bytes)) return { bytes, isWhole: false };
  }
  return { bytes, isWhole: true };
}

function countLines(bytes: Buffer): number {
  return bytes.toString('latin1').match(/[^\r\n][\r\n]/g)?.length ?? 0;
}

function detectEncoding(start: Buffer, declared: string | undefined): { encoding?: string; markBytes: number } {
  const hex = start.toString('hex', 0, 8);
  const [, other] = OTHER_FORMATS.find(([mark]) => hex.startsWith(mark)) ?? [];
  if (other) throw new OrcaError('INVALID_FILE', `the file is not text but ${other}.`);
  const [mark, marked] = MARKS.find(([mark]) => hex.startsWith(mark)) ?? [];
  if (marked === 'utf-32') throw new OrcaError('INVALID_FILE', 'the file is UTF-32. Save it as UTF-8.');
  if (mark) return { encoding: marked, markBytes: mark.length / 2 };
  return { encoding: declared ? new TextDecoder(declared).encoding : unmarkedUtf16(start), markBytes: 0 };
}

/** Delimiters, digits and line breaks are ASCII, so UTF-16 has zeros in the same half of many pairs. */
function unmarkedUtf16(start: Buffer): string | undefined {
  const sample = start.subarray(0, 4096);
  const zeros = [0, 0];
  sample.forEach((byte, i) => (zeros[i % 2] += byte === 0 ? 1 : 0));
  const [fewer, more] = [Math.min(...zeros), Math.max(...zeros)];
  if (more <= sample.length / 8 || fewer > more / 8) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

async function* transcode(chunks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}

function undecodable(encoding: string): OrcaError {
  const remedy = 'Set encoding to that of the file, such as "windows-1252" or "gbk".';
  return new OrcaError('INVALID_VALUE', `the bytes are not ${encoding.toUpperCase()} text. ${remedy}`);
}

function transcodedDecoder(encoding: string): TextInput['decode'] {
  return (bytes, start, end) => {
    const text = bytes.toString('utf8', start, end);
    if (text.includes('\uFFFD')) throw undecodable(encoding);
    return text;
  };
}

export function utf8Decoder(mayBeWestern: boolean): TextInput['decode'] {
  return (bytes, start, end) => {
    const text = bytes.toString('utf8', start, end);
    if (!text.includes('\uFFFD')) return text;
    const line = bytes.subarray(start, end);
    if (isUtf8(line)) return text;
    if (!mayBeWestern || !isWestern(line)) throw undecodable('utf-8');
    // Without `stream`, some releases of Node decode this as Latin-1, which has no euro sign or curly quotes.
    return new TextDecoder('windows-1252').decode(line, { stream: true });
  };
}

/** UTF-8 sequences, the bytes that have no character, and the commonest byte of binary junk. */
const NOT_WESTERN = /[\xc2-\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}|[\x81\x8d\x8f\x90\x9d\xff]/;
const WESTERN_PUNCTUATION = /[\x80\x84\x85\x91-\x97\xa0\xab\xbb]/g;
const WESTERN_LETTERS = /^[\x8a\x8c\x8e\x9a\x9c\x9e\xa1\xaa\xb0\xba\xbf-\xfd]{2,3}$/;

/**
 * Every byte sequence is some Windows-1252 text, so this asks whether it is plausible: Western text has its accents
 * among ASCII letters, where Chinese, Cyrillic or Greek would be whole words of them.
 */
function isWestern(bytes: Buffer): boolean {
  const raw = bytes.toString('latin1');
  if (isUtf8(bytes) || NOT_WESTERN.test(raw)) return false;
  const text = raw.replace(WESTERN_PUNCTUATION, ' ');
  for (const { 0: run, index } of text.matchAll(/[\x80-\xff]{2,}/g)) {
    const neighbours = text.charAt(index - 1) + text.charAt(index + run.length);
    if (!WESTERN_LETTERS.test(run) || !/[a-z]|[A-Z]{2}/.test(neighbours + text.charAt(index - 2))) return false;
  }
  return true;
}
