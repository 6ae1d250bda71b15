import type { FormatOptions } from '../options.js';
import type { CellStyle } from './cells.js';
import { orderEvidence } from './dates.js';
import { decimalEvidence, isNumberLike, type DecimalMark } from './numbers.js';

/**
 * How each column writes numbers and dates. An option decides; then the column's own values, such as 1,5 or
 * 25/12/2022; then those of the other columns, where they all agree.
 */
export function columnStyles(
  columns: readonly (readonly string[])[],
  options: FormatOptions,
  usual: DecimalMark,
): CellStyle[] {
  const marks = columns.map((cells) => (isMostlyNumbers(cells) ? commonest(cells.map(decimalEvidence)) : undefined));
  const orders = columns.map((cells) => commonest(cells.map(orderEvidence)));
  const [sharedMark, sharedOrder] = [agreed(marks), agreed(orders)];
  return columns.map((_, position) => ({
    decimal: options.decimal ?? marks[position] ?? sharedMark,
    usual,
    dateOrder: options.dateOrder ?? orders[position] ?? sharedOrder,
  }));
}

function isMostlyNumbers(cells: readonly string[]): boolean {
  const withDigits = cells.filter((text) => /\d/.test(text));
  return 2 * withDigits.filter(isNumberLike).length > withDigits.length;
}

function commonest<Sign>(signs: readonly (Sign | undefined)[]): Sign | undefined {
  const counts = new Map<Sign, number>();
  for (const sign of signs) if (sign !== undefined) counts.set(sign, (counts.get(sign) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

function agreed<Sign>(signs: readonly (Sign | undefined)[]): Sign | undefined {
  const distinct = new Set(signs.filter((sign) => sign !== undefined));
  return distinct.size === 1 ? [...distinct][0] : undefined;
}
