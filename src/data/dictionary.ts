import { scalarAt, type CodedColumn, type Dictionary } from './column.js';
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
  const codeOf = new Map<string, number>();
  const codes = new Int32Array(column.codes.length);
  for (let row = 0; row < codes.length; row++) {
    const text = scalarAt(column, row) as string | null;
    let code = text === null ? -1 : codeOf.get(text);
    if (code === undefined) codeOf.set(text!, (code = codeOf.size));
    codes[row] = code;
  }
  return { dictionary: [...codeOf.keys()], codes };
}
