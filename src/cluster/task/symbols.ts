import { uninitialised } from '../../data/allocate.js';
import { codedColumn, type Column } from '../../data/column.js';

/** A dictionary that has grown this large is replaced by a new one. */
const MOST_SYMBOLS = 1 << 20;
const GUESS_BITS = 14;

/** One growing dictionary for the SYMBOL columns of many messages, so that engines hash each text once. */
export class Symbols {
  private readonly codes = new Map<string, number>();
  private dictionary = { values: [] as string[], isShared: true };
  /** By hash, a guess at a text's code. A right one saves making a string of it. */
  private guesses: Int32Array | undefined;

  /** Takes over `codes`, which are positions among the entries. Those lie end to end in `whole`, with these sizes. */
  column(codes: Int32Array, whole: string, sizes: Int32Array): Column {
    if (this.codes.size > MOST_SYMBOLS) {
      this.codes.clear();
      this.dictionary = { values: [], isShared: true };
    }
    const known = uninitialised(Int32Array, sizes.length);
    for (let i = 0, start = 0; i < sizes.length; i++) known[i] = this.codeOf(whole, start, (start += sizes[i]));
    for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) codes[row] = known[codes[row]];
    return codedColumn('SYMBOL', codes, this.dictionary);
  }

  private codeOf(whole: string, start: number, end: number): number {
    const { values } = this.dictionary;
    const guesses = (this.guesses ??= new Int32Array(1 << GUESS_BITS));
    let hash = 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ whole.charCodeAt(at), 0x9e3779b1);
    const slot = hash >>> (32 - GUESS_BITS);
    const guess = guesses[slot];
    if (guess < values.length && isAt(values[guess], whole, start, end)) return guess;
    const text = whole.slice(start, end);
    return (guesses[slot] = this.codes.get(text) ?? this.add(text));
  }

  private add(text: string): number {
    this.codes.set(text, this.codes.size);
    return this.dictionary.values.push(text) - 1;
  }
}

function isAt(text: string, whole: string, start: number, end: number): boolean {
  if (text.length !== end - start) return false;
  for (let i = 0; i < text.length; i++) if (text.charCodeAt(i) !== whole.charCodeAt(start + i)) return false;
  return true;
}
