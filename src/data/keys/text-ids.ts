import { mix } from './tuple-index.js';

const LEAST_BUCKETS = 16;
/** Differs from process to process, so that nobody can prepare texts that collide. No id depends on it. */
const SEED = Math.floor(Math.random() * 2 ** 32);

/**
 * Numbers texts from 1 in the order of their arrival; 0 is null. A `Map` reads several other keys to find one, which
 * among a million costs as many cache misses. Here each bucket holds its text's hash, so only an equal text is read.
 */
export class TextIds {
  /** Pairs of a hash and an id, with open addressing. Id 0 is an empty bucket. */
  private buckets: Int32Array;

  /** `texts` is by id, and grows as texts are added. */
  constructor(readonly texts: (string | null)[] = [null]) {
    this.buckets = new Int32Array(2 * Math.max(LEAST_BUCKETS, 2 ** Math.ceil(Math.log2(2 * texts.length))));
    for (let id = 1; id < texts.length; id++) place(this.buckets, hashOf(texts[id]!), id);
  }

  /** The text's id, or -1 for a new text that is not to be added. */
  idOf(text: string, adds: boolean): number {
    const { buckets, texts } = this;
    const hash = hashOf(text);
    const mask = buckets.length - 2;
    for (let at = hash & mask; buckets[at + 1] !== 0; at = (at + 2) & mask) {
      if (buckets[at] === hash && texts[buckets[at + 1]] === text) return buckets[at + 1];
    }
    if (!adds) return -1;
    if (4 * texts.length > buckets.length) this.grow();
    place(this.buckets, hash, texts.length);
    return texts.push(text) - 1;
  }

  /** Brings these texts and their buckets into the cache, in loops so short that the misses overlap. */
  prefetch(texts: readonly string[]): void {
    const { buckets } = this;
    const hashes = new Int32Array(texts.length);
    for (let i = 0; i < texts.length; i++) hashes[i] = texts[i].length;
    for (let i = 0; i < texts.length; i++) hashes[i] = hashOf(texts[i]);
    for (let i = 0; i < texts.length; i++) hashes[i] = buckets[hashes[i] & (buckets.length - 2)];
  }

  private grow(): void {
    const old = this.buckets;
    this.buckets = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== 0) place(this.buckets, old[at], old[at + 1]);
  }
}

function place(buckets: Int32Array, hash: number, id: number): void {
  const mask = buckets.length - 2;
  let at = hash & mask;
  while (buckets[at + 1] !== 0) at = (at + 2) & mask;
  buckets[at] = hash;
  buckets[at + 1] = id;
}

function hashOf(text: string): number {
  let hash = SEED | 0;
  for (let i = 0; i < text.length; i++) hash = mix(hash, text.charCodeAt(i));
  return hash;
}
