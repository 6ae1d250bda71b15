/** Binds parameters, as the types that `sql-text.ts` gives their columns. */
import type { DuckDBPreparedStatement, DuckDBType, DuckDBValue } from '@duckdb/node-api';
import type { PreparedStatement } from '@duckdb/node-bindings';
import { daysFromMonth } from '../../data/temporal/calendar.js';
import { NANOS_PER_TICK, type EvenType } from '../../data/temporal/units.js';
import { elementOf, isArray, type DataType, type Scalar, type ScalarType } from '../../data/types.js';
import type { Param } from '../params.js';
import type { Api, Library } from './library.js';
import { folded, sqlTypeOf } from './sql-text.js';

export function bind(library: Library, prepared: DuckDBPreparedStatement, params: readonly Param[]): void {
  const { api } = library;
  for (let index = 1; index <= prepared.parameterCount; index++) {
    const name = folded(prepared.parameterName(index));
    const { type, value } = params.find((param) => folded(param.name) === name)!;
    if (value === null) bindNull(library, prepared, index, type);
    else if (type) prepared.bindValue(index, valueOf(api, type, value), typeOf(api, type));
    else prepared.bindList(index, value as null[], api.LIST(api.SQLNULL));
  }
}

/** The C interface makes a null of a given type only as an element of a list. */
function bindNull({ api, native }: Library, prepared: DuckDBPreparedStatement, index: number, type?: DataType): void {
  if (!type) return prepared.bindNull(index);
  const list = native.create_list_value(typeOf(api, type).toLogicalType().logical_type, [native.create_null_value()]);
  const { prepared_statement: handle } = prepared as unknown as { prepared_statement: PreparedStatement };
  native.bind_value(handle, index, native.get_list_child(list, 0));
}

function typeOf(api: Api, type: DataType): DuckDBType {
  return isArray(type) ? api.LIST(typeOf(api, elementOf(type))) : api[sqlTypeOf(type) as 'DOUBLE'];
}

function valueOf(api: Api, type: DataType, value: Scalar): DuckDBValue {
  if (value === null) return null;
  if (!isArray(type)) return scalarOf(api, type, value);
  return api.listValue((value as Scalar[]).map((element) => valueOf(api, elementOf(type), element)));
}

function scalarOf(api: Api, type: ScalarType, value: Scalar): DuckDBValue {
  const micros = (): bigint => BigInt(value as number) * BigInt(NANOS_PER_TICK[type as EvenType] / 1000);
  switch (sqlTypeOf(type)) {
    case 'BOOLEAN':
      return value === 1;
    case 'BLOB':
      return api.blobValue(value as Uint8Array);
    case 'DATE':
      return new api.DuckDBDateValue(type === 'MONTH' ? daysFromMonth(value as number) : (value as number));
    case 'TIME':
      return new api.DuckDBTimeValue(micros());
    case 'TIME_NS':
      return new api.DuckDBTimeNSValue(value as bigint);
    case 'TIMESTAMP':
      return new api.DuckDBTimestampValue(micros());
    case 'TIMESTAMP_NS':
      return new api.DuckDBTimestampNanosecondsValue(value as bigint);
    default:
      return value as number | bigint | string;
  }
}
