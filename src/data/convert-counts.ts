/**
 * Converts whole columns of integers or times without a parser call a cell. Each function gives up, with undefined, on
 * a column in which any value might not come out exact; the caller's cell-by-cell path then finds and reports it.
 */
import { fixedColumn, type FixedColumn } from './column.js';
import { int64FromNumbers, int64ToNumbers } from './int64.js';
import { rangeOf } from './parse-value.js';
import { ARRAY_OF, isWide, type FixedType } from './types.js';

type CountType = Exclude<FixedType, 'FLOAT' | 'DOUBLE'>;

/** Each count times `from / to`, as a column of `type`. One of the two units must be a multiple of the other. */
export function rescaleCounts(column: FixedColumn, type: CountType, from = 1, to = 1): FixedColumn | undefined {
  const [multiplier, divisor] = from >= to ? [from / to, 1] : [1, to / from];
  return rescaleNumbers(column, type, multiplier, divisor) ?? rescaleBigints(column, type, multiplier, divisor);
}

export function countsToDoubles(column: FixedColumn): FixedColumn | undefined {
  const numbers = numbersOf(column);
  for (let row = 0; row < numbers.length; row++) {
    if (!Number.isSafeInteger(numbers[row])) return undefined;
    if (column.nulls?.[row]) numbers[row] = NaN;
  }
  return fixedColumn('DOUBLE', numbers);
}

function numbersOf({ values }: FixedColumn): Float64Array {
  return values instanceof BigInt64Array ? int64ToNumbers(values) : new Float64Array(values);
}

function rescaleNumbers(
  column: FixedColumn,
  type: CountType,
  multiplier: number,
  divisor: number,
): FixedColumn | undefined {
  const [least, greatest] = rangeOf(type).map(Number);
  const numbers = numbersOf(column);
  for (let row = 0; row < numbers.length; row++) {
    const scaled = numbers[row] * multiplier;
    const count = Math.floor(scaled / divisor);
    const isExact = Math.abs(scaled) <= Number.MAX_SAFE_INTEGER && count * divisor === scaled;
    if (!isExact || count < least || count > greatest) return undefined;
    numbers[row] = count;
  }
  const Narrow = ARRAY_OF[type] as Int32ArrayConstructor;
  return fixedColumn(type, isWide(type) ? int64FromNumbers(numbers) : new Narrow(numbers), column.nulls);
}

function rescaleBigints(
  { values, nulls }: FixedColumn,
  type: CountType,
  multiplier: number,
  divisor: number,
): FixedColumn | undefined {
  if (!isWide(type) || !(values instanceof BigInt64Array)) return undefined;
  const [least, greatest] = rangeOf(type);
  const [times, per] = [BigInt(multiplier), BigInt(divisor)];
  const counts = new BigInt64Array(values.length);
  for (let row = 0; row < counts.length; row++) {
    const count = per === 1n ? values[row] * times : values[row] / per;
    if (count < least || count > greatest || (per !== 1n && count * per !== values[row])) return undefined;
    counts[row] = count;
  }
  return fixedColumn(type, counts, nulls);
}
