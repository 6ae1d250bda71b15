import { isUtf8 } from 'node:buffer';
import { OrcaError } from '../../base/errors.js';
import { cellPlace } from '../../data/parse-value.js';

/** The text of a field that is padded with zero bytes. Null when it is empty. */
export function paddedText(field: Buffer, row: number, column: string): string | null {
  const zero = field.indexOf(0);
  const bytes = zero < 0 ? field : field.subarray(0, zero);
  if (isUtf8(bytes)) return bytes.toString() || null;
  throw new OrcaError(
    'INVALID_VALUE',
    `${cellPlace(row, column)}: 0x${bytes.toString('hex', 0, 16)} is not UTF-8 text`,
  );
}
