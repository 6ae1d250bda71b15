import { SlotNumbers } from '../../../data/keys/slot-store.js';

/** In place of an id or a slot. */
export const NONE = -1;

/** A store of one id or slot each, `NONE` at first. */
export function links(): SlotNumbers<Int32Array> {
  return new SlotNumbers(Int32Array, NONE);
}

/** Follows a compaction, which gave each old number's new one. */
export function renumber({ values }: SlotNumbers<Int32Array>, moved: Int32Array): void {
  for (let i = 0; i < values.length; i++) if (values[i] !== NONE) values[i] = moved[values[i]];
}
