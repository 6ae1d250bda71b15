import { DictionaryCache } from '../../data/dictionary.js';

const BYTES_PER_ENTRY = 64;

/** The changing state of a function that is written in TypeScript. Unlike values, it is never shared. */
export class HostState<State = unknown> {
  constructor(readonly state: State) {}
}

/**
 * What a kernel cannot hold itself: text, bytes, arrays and TypeScript state. The kernel holds a handle instead.
 * Handle 0 is null, and equal texts have one handle, so a kernel tests text for equality without a call.
 */
export class Handles {
  /** Tells this numbering from those before and after a sweep, without holding its values. */
  readonly id = Symbol();
  readonly values: unknown[] = [null];
  /** The handles of the entries of shared dictionaries. */
  readonly dictionaries = new DictionaryCache();
  /** An estimate. */
  byteLength = 0;
  private readonly ofText = new Map<string, number>();

  of(value: unknown): number {
    if (value === null || value === '') return 0;
    if (typeof value === 'string') {
      const known = this.ofText.get(value);
      if (known !== undefined) return known;
      this.ofText.set(value, this.values.length);
    }
    const length = (value as Partial<ArrayLike<unknown>>).length ?? 0;
    this.byteLength += BYTES_PER_ENTRY + (Array.isArray(value) ? 8 * length : length);
    return this.values.push(value) - 1;
  }

  /** Nothing holds the handle of this array any more. */
  dropArray(handle: number): void {
    this.byteLength -= 8 * ((this.values[handle] as unknown[] | null)?.length ?? 0);
    this.values[handle] = null;
  }

  /** The record that held the handle is gone. TypeScript state may be of any size, so it does not wait for a sweep. */
  dropState(handle: number): void {
    if (this.values[handle] instanceof HostState) this.values[handle] = null;
  }
}
