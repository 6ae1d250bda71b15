/** Typed arrays as the fields of binary records. One array alone is a plain vector. */
import type { z } from 'zod';
import { OrcaError, show } from '../../base/errors.js';
import { optionsOf, requireOption } from '../../base/options.js';
import { isTypedArray } from '../../data/parse-value.js';
import type { FixedArray } from '../../data/types.js';
import { byteOrderOption, countOption, type ByteOrder } from '../options.js';
import { nullOf } from './layout.js';
import { gather, scatter, type Placement } from './strided.js';

type Vector = FixedArray | Uint8Array | Uint16Array | Uint32Array | BigUint64Array;

/** A typed array, or several of one length that are the fields of a record. */
export type Vectors = Vector | readonly Vector[];

/** Which rows of the data in memory to read into or write. */
export interface RecordRange {
  /** The first row, from 0. */
  offset?: number;
  /** How many rows. By default all from `offset` on. */
  length?: number;
  /** Default `'little'`. */
  byteOrder?: ByteOrder;
}

export const recordRange: z.ZodType<RecordRange> = optionsOf({
  offset: countOption,
  length: countOption,
  byteOrder: byteOrderOption,
});

/** The rows `[start, end)` that the options choose. */
export function rowsOf({ offset = 0, length }: RecordRange, available: number): [start: number, end: number] {
  const end = length === undefined ? Math.max(offset, available) : offset + length;
  requireOption(end <= available, `offset and length reach row ${end}, but there are only ${available} rows`);
  return [offset, end];
}

export class VectorRecords {
  readonly length: number;
  /** Bytes a record. */
  readonly size: number;
  private readonly fields: readonly { vector: Vector; placement: Placement }[];

  constructor(given: unknown, byteOrder: ByteOrder = 'little') {
    const vectors = (Array.isArray(given) ? given : [given]) as Vector[];
    if (
      vectors.length === 0 ||
      !vectors.every((vector) => isTypedArray(vector) && vector.length === vectors[0].length)
    ) {
      throw new OrcaError('INVALID_VALUE', `expected a typed array, or several of one length, got ${show(given)}`);
    }
    this.length = vectors[0].length;
    this.size = vectors.reduce((total, vector) => total + vector.BYTES_PER_ELEMENT, 0);
    let end = 0;
    this.fields = vectors.map((vector) => {
      const width = vector.BYTES_PER_ELEMENT;
      return { vector, placement: { offset: (end += width) - width, stride: this.size, width, byteOrder } };
    });
  }

  /** NaN is written as null. */
  encode(start: number, end: number): Uint8Array {
    const records = new Uint8Array((end - start) * this.size);
    for (const { vector, placement } of this.fields) {
      const part = vector.subarray(start, end);
      const blank = floatingNull(part);
      scatter(
        blank ? (part as Float64Array).map((value) => (Number.isNaN(value) ? blank : value)) : part,
        placement,
        records,
      );
    }
    return records;
  }

  /** A floating null becomes NaN. An integer's stays the least value of its type. */
  decode(records: Uint8Array, start: number): void {
    for (const { vector, placement } of this.fields) {
      const part = gather(records, placement, vector.subarray(start, start + records.length / this.size));
      const blank = floatingNull(part);
      if (blank) for (let row = 0; row < part.length; row++) if (part[row] === blank) part[row] = NaN;
    }
  }
}

function floatingNull(vector: Vector): number | undefined {
  if (vector instanceof Float64Array) return nullOf('DOUBLE') as number;
  return vector instanceof Float32Array ? (nullOf('FLOAT') as number) : undefined;
}
