import { OrcaError } from '../../base/errors.js';
import { isLineBreak, QUOTE, type Frame, type Framer } from '../text/records.js';

const [BACKSLASH, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('\\,[]{}');
const SPACE = 0x20;

/** Cuts out the values of a JSON array, or values that follow one another, without reading the whole into memory. */
export class ValueFramer implements Framer {
  readonly isLineBased = false;

  /** `isInArray` is true when the first bytes will be those after one of an array's values. */
  constructor(private isInArray: boolean) {}

  frame(bytes: Buffer, start: number, isLast: boolean): Frame | undefined {
    const byte = bytes[start];
    if (byte <= SPACE && start + 1 === bytes.length && !isLast) return undefined;
    const isBracket = byte === (this.isInArray ? CLOSE_ARRAY : OPEN_ARRAY);
    if (!isBracket && byte > SPACE && byte !== COMMA) return frameValue(bytes, start, isLast);
    if (isBracket) this.isInArray = !this.isInArray;
    return { end: start, next: start + 1, breaks: isLineBreak(bytes, start) ? 1 : 0 };
  }

  finish(): void {
    if (this.isInArray) throw new OrcaError('INVALID_FILE', 'the JSON array is never closed: the file was cut short');
  }
}

function frameValue(bytes: Buffer, start: number, isLast: boolean): Frame | undefined {
  let depth = 0;
  let breaks = 0;
  const until = (end: number): Frame => ({ end, next: end, breaks });
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      // No string holds a line break, so a missing quote spoils no later line.
      for (at++; at < bytes.length && bytes[at] !== QUOTE && !isLineBreak(bytes, at); at++) {
        if (bytes[at] === BACKSLASH) at++;
      }
      if (isLineBreak(bytes, at)) breaks++;
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
    else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      if (--depth <= 0) return until(depth === 0 || at === start ? at + 1 : at);
    } else if (depth === 0 && (byte === COMMA || byte <= SPACE)) return until(at);
    else if (byte < SPACE && isLineBreak(bytes, at)) breaks++;
  }
  return isLast ? until(bytes.length) : undefined;
}
