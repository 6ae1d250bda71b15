/** Moves values between a column's typed array and records, in which they lie `stride` bytes apart. */
import { endianness } from 'node:os';
import type { ByteOrder } from '../options.js';

export interface Placement {
  /** Of the first value. */
  readonly offset: number;
  readonly stride: number;
  readonly width: number;
  readonly byteOrder: ByteOrder;
}

const HOST_ORDER: ByteOrder = endianness() === 'LE' ? 'little' : 'big';

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** For each byte of a value in memory, where the first record has it. */
function byteOffsets({ offset, width, byteOrder }: Placement): number[] {
  return Array.from({ length: width }, (_, byte) => offset + (byteOrder === HOST_ORDER ? byte : width - 1 - byte));
}

/** Fills `values` from the records. */
export function gather<Values extends ArrayBufferView>(
  records: Uint8Array,
  placement: Placement,
  values: Values,
): Values {
  const bytes = bytesOf(values);
  const { stride, width } = placement;
  byteOffsets(placement).forEach((from, to) => {
    for (; to < bytes.length; to += width, from += stride) bytes[to] = records[from];
  });
  return values;
}

export function scatter(values: ArrayBufferView, placement: Placement, records: Uint8Array): void {
  const bytes = bytesOf(values);
  const { stride, width } = placement;
  byteOffsets(placement).forEach((to, from) => {
    for (; from < bytes.length; from += width, to += stride) records[to] = bytes[from];
  });
}
