import type { Dictionary } from './column.js';

/** A pool that has grown beyond either limit starts a new dictionary, so values that never repeat are let go. */
export const POOL_LIMITS = { entries: 1 << 17, bytes: 1 << 23 };

/** The dictionaries that were full. Whoever keeps a few of their rows for long should copy those, and let them go. */
export const retiredDictionaries = new WeakSet<Dictionary>();

/** From this length on, V8 keeps a piece of a string as a view, which holds all of the string alive. */
const LEAST_VIEW_LENGTH = 13;

/** Gives the batches of one text column one growing dictionary, so that whoever reads them hashes each text once. */
export class SymbolPool {
  readonly dictionary: Dictionary & { values: string[] } = { values: [], isShared: true };
  private readonly codes = new Map<string, number>();
  private characters = 0;

  /** Later batches should go to a new pool. */
  get isFull(): boolean {
    return this.codes.size > POOL_LIMITS.entries || this.characters > POOL_LIMITS.bytes;
  }

  /** Gives the pool that takes its place. */
  retire(): SymbolPool {
    retiredDictionaries.add(this.dictionary);
    return new SymbolPool();
  }

  codeOf(text: string): number {
    return this.codes.get(text) ?? this.enter(text);
  }

  private enter(text: string): number {
    const copy = text.length < LEAST_VIEW_LENGTH ? text : structuredClone(text);
    this.codes.set(copy, this.codes.size);
    this.characters += copy.length;
    return this.dictionary.values.push(copy) - 1;
  }
}
