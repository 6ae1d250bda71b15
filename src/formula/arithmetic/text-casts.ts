/** Casts to and from text, which run in TypeScript. */
import { parserOf } from '../../data/parse-value.js';
import { truncateMoment } from '../../data/temporal/moment.js';
import { formatTemporal, parseMoment } from '../../data/temporal/text.js';
import { isFloating, isTemporal, type DataType, type Scalar } from '../../data/types.js';

const LEADING_INTEGER = /^\s*[+-]?\d+/;
const LEADING_DECIMAL = /^\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/;

export function toText(type: DataType, scalar: Exclude<Scalar, null>): string {
  if (isTemporal(type)) return formatTemporal(type, scalar as number | bigint, 'literal');
  if (type === 'BOOL') return String(scalar !== 0);
  if (type === 'BLOB') return Buffer.from(scalar as Uint8Array).toString();
  return String(type === 'FLOAT' ? shortestFloat(scalar as number) : (scalar as number | bigint));
}

/** The number with the fewest digits that is the same FLOAT. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return rounded;
  }
  return Number(value.toPrecision(9));
}

export function fromText(type: DataType, text: string): Scalar {
  return parserOf(type)(readText(type, text)) ?? null;
}

function readText(type: DataType, text: string): unknown {
  if (type === 'BLOB') return Buffer.from(text);
  if (type === 'BOOL') return text === 'true' ? true : text === 'false' ? false : null;
  if (isTemporal(type)) {
    const moment = parseMoment(text.trim());
    return moment && truncateMoment(moment, type);
  }
  const digits = (isFloating(type) ? LEADING_DECIMAL : LEADING_INTEGER).exec(text)?.[0];
  return digits && (isFloating(type) ? Number(digits) : BigInt(digits));
}
