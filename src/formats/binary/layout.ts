/** Fixed-width binary records: fields one after another, with no header, alignment or padding. */
import { OrcaError, show } from '../../base/errors.js';
import { parseSchema, type Field } from '../../data/schema.js';
import { isArray, isFixed, widthOf, type FixedType } from '../../data/types.js';

export const MAX_RECORD_BYTES = 16 * 2 ** 20;

export interface RecordField extends Field {
  readonly offset: number;
  readonly width: number;
}

export interface Layout {
  readonly fields: readonly RecordField[];
  /** Bytes a record. */
  readonly size: number;
}

/** Reads a schema whose pairs may go on to give a width. */
export function parseLayout(layout: unknown): Layout {
  let size = 0;
  const fields = parseSchema(layout).map((field, position) => {
    const width = checkWidth(field, Array.isArray(layout) ? (layout[position] as unknown[])[2] : undefined);
    return { ...field, width, offset: (size += width) - width };
  });
  if (size <= MAX_RECORD_BYTES) return { fields, size };
  throw new OrcaError('LIMIT_EXCEEDED', `a record of ${size} bytes is longer than the limit of 16 MiB`);
}

function checkWidth({ name, type }: Field, width: unknown): number {
  const refuse = (fault: string): never => {
    throw new OrcaError('INVALID_SCHEMA', `column ${show(name)} ${fault}`);
  };
  if (isArray(type)) return refuse('is an array, which a binary record cannot hold');
  if (isFixed(type)) {
    return (width ?? widthOf(type)) === widthOf(type) ? widthOf(type) : refuse(`is ${type}, of ${widthOf(type)} bytes`);
  }
  if (typeof width === 'number' && Number.isInteger(width) && width > 0) return width;
  return refuse(`is ${type}, which needs a width in bytes: give the layout as [[${show(name)}, "${type}", 8], ...]`);
}

/** The value that stands for null: the least that the type's bits hold. */
export function nullOf(type: FixedType): number | bigint {
  if (type === 'DOUBLE') return -Number.MAX_VALUE;
  if (type === 'FLOAT') return -3.4028234663852886e38;
  return widthOf(type) === 8 ? -(2n ** 63n) : -(2 ** (8 * widthOf(type) - 1));
}

export function checkWholeRecords(bytes: number, size: number): void {
  if (bytes % size === 0) return;
  const fault = `the last record has ${bytes % size} of its ${size} bytes`;
  throw new OrcaError('INVALID_FILE', `${fault}: the file was cut short, or has another layout`);
}
