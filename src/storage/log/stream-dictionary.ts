import type { CodedColumn, Dictionary } from '../../data/column.js';
import { DictionaryCache } from '../../data/dictionary.js';
import type { Scalar } from '../../data/types.js';

/** A dictionary that has grown this large is replaced by a new one. */
const MOST_ENTRIES = 1 << 20;
/** A batch's own dictionary is written whole if it adds no more than this many entries for each row. */
const ENTRIES_PER_ROW = 2;

export interface EncodedTexts {
  readonly codes: Int32Array;
  /** The entries to write before the codes. */
  readonly added: readonly Scalar[];
  /** True when they start a new dictionary. */
  readonly replaces: boolean;
}

/**
 * The texts that a stream has been given for one column. While every batch has the same shared dictionary, the stream
 * mirrors that one and the codes are written as they are. From the first batch with another, codes are translated.
 */
export class StreamDictionary {
  private mirrored: Dictionary | undefined;
  private mirroredEntries = 0;
  private codes: Map<string, number> | undefined;
  private readonly cache = new DictionaryCache();

  encode(column: CodedColumn): EncodedTexts {
    const { codes, dictionary } = column;
    const fits = dictionary.values.length - this.mirroredEntries <= ENTRIES_PER_ROW * codes.length;
    if (this.codes || !fits || !dictionary.isShared || (this.mirrored ?? dictionary) !== dictionary)
      return this.translate(column);
    const result = { codes, added: dictionary.values.slice(this.mirroredEntries), replaces: !this.mirrored };
    this.mirrored = dictionary;
    this.mirroredEntries = dictionary.values.length;
    return result;
  }

  private translate({ codes, dictionary }: CodedColumn): EncodedTexts {
    const replaces = !this.codes || this.codes.size > MOST_ENTRIES;
    if (replaces) {
      [this.codes, this.mirrored] = [new Map(), undefined];
      this.cache.clear();
    }
    const known = this.cache.of(dictionary);
    const translated = new Int32Array(codes.length);
    const added: string[] = [];
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row];
      if (code < 0) translated[row] = -1;
      else if (known && known[code] > 0) translated[row] = known[code] - 1;
      else {
        translated[row] = codeOf(this.codes!, dictionary.values[code] as string, added);
        if (known) known[code] = translated[row] + 1;
      }
    }
    return { codes: translated, added, replaces };
  }
}

function codeOf(codes: Map<string, number>, text: string, added: string[]): number {
  const known = codes.get(text);
  if (known !== undefined) return known;
  added.push(text);
  return codes.set(text, codes.size).size - 1;
}
