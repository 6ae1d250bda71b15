/** Our types, names and values as SQL. */
import { formatTemporal } from '../../data/temporal/text.js';
import {
  elementOf,
  isArray,
  isText,
  scalarTypeOf,
  type DataType,
  type Scalar,
  type ScalarType,
} from '../../data/types.js';

interface Mapping {
  /** What a query sees. */
  readonly type: string;
  /** Where that differs from what a column holds: the SQL type of that, and the way from there. */
  readonly held?: string;
  readonly from?: (held: string) => string;
}

const timeOfDay = (unit: string): Mapping => ({
  type: 'TIME',
  held: 'INTEGER',
  from: (count) => `(TIME '00:00:00' + to_${unit}(${count}))`,
});

/** Times are in microseconds, as most of DuckDB's functions take them. A coarser type would round what it is compared with. */
const MAPPINGS: Readonly<Record<ScalarType, Mapping>> = {
  BOOL: { type: 'BOOLEAN' },
  CHAR: { type: 'TINYINT' },
  SHORT: { type: 'SMALLINT' },
  INT: { type: 'INTEGER' },
  LONG: { type: 'BIGINT' },
  FLOAT: { type: 'FLOAT' },
  DOUBLE: { type: 'DOUBLE' },
  STRING: { type: 'VARCHAR' },
  SYMBOL: { type: 'VARCHAR' },
  BLOB: { type: 'BLOB' },
  DATE: { type: 'DATE' },
  MONTH: {
    type: 'DATE',
    held: 'INTEGER',
    from: (count) => `make_date(floor(${count} / 12)::INTEGER, (${count} % 12 + 12) % 12 + 1, 1)`,
  },
  MINUTE: timeOfDay('minutes'),
  SECOND: timeOfDay('seconds'),
  TIME: timeOfDay('milliseconds'),
  NANOTIME: { type: 'TIME_NS' },
  DATETIME: { type: 'TIMESTAMP', held: 'INTEGER', from: (count) => `epoch_ms(${count}::BIGINT * 1000)` },
  TIMESTAMP: { type: 'TIMESTAMP', held: 'BIGINT', from: (count) => `epoch_ms(${count})` },
  NANOTIMESTAMP: { type: 'TIMESTAMP_NS' },
};

export function sqlTypeOf(type: DataType): string {
  return isArray(type) ? `${sqlTypeOf(elementOf(type))}[]` : MAPPINGS[type].type;
}

/** The SQL type whose memory is laid out as the column's. */
export function heldTypeOf(type: DataType): string {
  return isArray(type) ? `${heldTypeOf(elementOf(type))}[]` : (MAPPINGS[type].held ?? MAPPINGS[type].type);
}

/** What a query sees of an expression of the held type. */
export function fromHeld(type: DataType, held: string): string {
  const { from } = MAPPINGS[scalarTypeOf(type)];
  if (!from) return held;
  return isArray(type) ? `list_transform(${held}, lambda held: ${from('held')})` : from(held);
}

/** A name as DuckDB compares it, which ignores the case of ASCII alone: the Kelvin sign is no K there. */
export function folded(name: string): string {
  return name.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
}

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoted(text: string): string {
  const literal = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\0') ? `(${literal.replaceAll('\0', "' || chr(0) || '")})` : literal;
}

/** An expression that means what the value means when it is bound: text fits any type, and all else has its own. */
export function literalOf(type: DataType | undefined, value: Scalar): string {
  if (type === undefined) return value === null ? 'NULL' : `[${(value as null[]).map(() => 'NULL').join(', ')}]`;
  if (value === null) return `CAST(NULL AS ${sqlTypeOf(type)})`;
  if (isText(type)) return quoted(value as string);
  if (isArray(type)) {
    const elements = (value as Scalar[]).map((element) => literalOf(elementOf(type), element));
    return `CAST([${elements.join(', ')}] AS ${sqlTypeOf(type)})`;
  }
  if (value instanceof Uint8Array) return `from_hex('${Buffer.from(value).toString('hex')}')`;
  return fromHeld(type, numberLiteral(heldTypeOf(type), value as number | bigint));
}

/** The value of a SQL type that DuckDB holds as this number. */
export function numberLiteral(type: string, number: number | bigint | string): string {
  if (type === 'DATE') return `(DATE '1970-01-01' + ${number})`;
  if (type === 'TIME') return `(TIME '00:00:00' + to_microseconds(${number}))`;
  if (type === 'TIMESTAMP') return `make_timestamp(${number})`;
  if (type === 'TIMESTAMP_NS') return `make_timestamp_ns('${number}'::BIGINT)`;
  if (type === 'TIME_NS') return `'${formatTemporal('NANOTIME', BigInt(number))}'::TIME_NS`;
  return `'${number}'::${type}`;
}
