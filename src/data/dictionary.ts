import type { CodedColumn, Dictionary } from './column.js';
import type { SymbolColumn } from './row-types.js';

/** Remembers a number for each entry of the shared dictionaries that it is shown. 0 means not known yet. */
export class DictionaryCache {
  private entries = new WeakMap<Dictionary, Int32Array>();

  /** One number for each code, or undefined for a dictionary whose entries are not worth remembering. */
  of(dictionary: Dictionary): Int32Array | undefined {
    if (!dictionary.isShared) return undefined;
    const known = this.entries.get(dictionary);
    const { length } = dictionary.values;
    if (known && known.length >= length) return known;
    const grown = new Int32Array(known ? Math.max(length, 2 * known.length) : length);
    if (known) grown.set(known);
    this.entries.set(dictionary, grown);
    return grown;
  }

  clear(): void {
    this.entries = new WeakMap();
  }
}

/** What users see of each shared dictionary. It is a copy, so that no engine depends on their leaving it alone. */
const shownTexts = new WeakMap<Dictionary, string[]>();

/** A SYMBOL column for a user. A shared dictionary is given as the same array every time, at no cost a row. */
export function presentSymbols(column: CodedColumn): SymbolColumn {
  const { codes, dictionary } = column;
  if (!dictionary.isShared) return distinctSymbols(column);
  let shown = shownTexts.get(dictionary);
  if (!shown) shownTexts.set(dictionary, (shown = []));
  while (shown.length < dictionary.values.length) shown.push((dictionary.values[shown.length] as string | null) ?? '');
  return { dictionary: shown, codes };
}

/** A text column with a dictionary of just the values that it uses, each once, in order of first use. */
export function distinctSymbols(column: CodedColumn): SymbolColumn {
  const { codes, dictionary } = column;
  let texts = textsOfShared.get(dictionary);
  if (!texts) {
    texts = new DistinctTexts(dictionary);
    if (dictionary.isShared) textsOfShared.set(dictionary, texts);
  }
  return texts.renumber(codes);
}

const textsOfShared = new WeakMap<Dictionary, DistinctTexts>();

/** Knows which entries of a dictionary are equal. An entry is hashed once, when a row first uses it. */
class DistinctTexts {
  private readonly firstCodes = new Map<string, number>();
  /** By code, plus one: the first code that was seen with the same text. */
  private sameAs = new Int32Array(0);
  /** By such a first code, plus one: its place in the dictionary that is being made. All zero between calls. */
  private places = new Int32Array(0);

  constructor(private readonly dictionary: Dictionary) {}

  renumber(codes: Int32Array): SymbolColumn {
    const texts = this.dictionary.values as readonly string[];
    if (this.sameAs.length < texts.length) this.grow(Math.max(texts.length, 2 * this.sameAs.length));
    const { sameAs, places } = this;
    const used: number[] = [];
    const renumbered = new Int32Array(codes.length).fill(-1);
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row];
      if (code < 0) continue;
      const first = (sameAs[code] ||= this.firstCodeOf(texts[code], code) + 1) - 1;
      renumbered[row] = (places[first] ||= used.push(first)) - 1;
    }
    for (const first of used) places[first] = 0;
    return { dictionary: used.map((first) => texts[first]), codes: renumbered };
  }

  private firstCodeOf(text: string, code: number): number {
    const first = this.firstCodes.get(text);
    if (first === undefined) this.firstCodes.set(text, code);
    return first ?? code;
  }

  private grow(length: number): void {
    const sameAs = new Int32Array(length);
    sameAs.set(this.sameAs);
    this.sameAs = sameAs;
    this.places = new Int32Array(length);
  }
}
