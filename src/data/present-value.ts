/** Turns the values that the runtime holds into those that users see. The result shares no memory with its source. */
import { toBase64 } from './bytes.js';
import type { Json, Value } from './row-types.js';
import { formatTemporal } from './temporal/text.js';
import { NANOS_PER_MILLI, NANOS_PER_TICK } from './temporal/units.js';
import { elementOf, isArray, isTemporal, type DataType, type Scalar, type ScalarType } from './types.js';

export type Presenter<Shown> = (scalar: Scalar) => Shown;

function presenter<Shown>(type: DataType, ofScalar: (type: ScalarType) => Presenter<unknown>): Presenter<Shown> {
  if (isArray(type)) {
    const present = presenter(elementOf(type), ofScalar);
    return (scalar) => (scalar === null ? null : (scalar as Scalar[]).map(present)) as Shown;
  }
  const present = ofScalar(type);
  return (scalar) => (scalar === null ? null : present(scalar)) as Shown;
}

function asValue(type: ScalarType): Presenter<unknown> {
  if (type === 'DATE' || type === 'DATETIME' || type === 'TIMESTAMP') {
    const millisPerTick = NANOS_PER_TICK[type] / NANOS_PER_MILLI;
    return (count) => new Date(Number(count) * millisPerTick);
  }
  if (type === 'BLOB') return (bytes) => (bytes as Uint8Array).slice();
  return type === 'LONG' ? (count) => count : asJson(type);
}

function asJson(type: ScalarType): Presenter<unknown> {
  if (isTemporal(type)) return (count) => formatTemporal(type, count as number | bigint);
  if (type === 'BOOL') return (flag) => flag !== 0;
  if (type === 'BLOB') return (bytes) => toBase64(bytes as Uint8Array);
  if (type === 'LONG') return (count) => (Number.isSafeInteger(Number(count)) ? Number(count) : `${count as bigint}`);
  return (scalar) => scalar;
}

/** Values as `toRows()` gives them. */
export function valuePresenter(type: DataType): Presenter<Value> {
  return presenter(type, asValue);
}

/** Values as `toJSON()` gives them. */
export function jsonPresenter(type: DataType): Presenter<Json> {
  return presenter(type, asJson);
}
