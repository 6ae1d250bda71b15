/**
 * Chooses the types of a result's columns. SQL has one type for several of ours, so a column that comes from a table
 * gets its type back by its name. That is only a first choice: a column moves to a finer type as soon as a value needs it.
 */
import { OrcaError, show } from '../../base/errors.js';
import { codedColumn, columnOf, fixedColumn, scalarsOf, type Column, type FixedColumn } from '../../data/column.js';
import { rescaleCounts } from '../../data/convert-counts.js';
import type { Fields } from '../../data/schema.js';
import { daysFromMonth, monthFromDays } from '../../data/temporal/calendar.js';
import { NANOS_PER_SECOND, NANOS_PER_TICK, type EvenType } from '../../data/temporal/units.js';
import { arrayOf, elementOf, isArray, scalarTypeOf, type Scalar, type ScalarType } from '../../data/types.js';
import type { Syntax } from './syntax.js';

interface Choices {
  /** From coarse to fine. */
  readonly types: readonly ScalarType[];
  readonly usual: ScalarType;
  /** Of DuckDB's count. */
  readonly nanos?: number;
}

const INSTANT: Choices = { types: ['DATETIME', 'TIMESTAMP', 'NANOTIMESTAMP'], usual: 'TIMESTAMP', nanos: 1000 };
const CHOICES: Readonly<Record<string, Choices | undefined>> = {
  VARCHAR: { types: ['SYMBOL', 'STRING'], usual: 'STRING' },
  DATE: { types: ['MONTH', 'DATE'], usual: 'DATE' },
  TIME: { types: ['MINUTE', 'SECOND', 'TIME', 'NANOTIME'], usual: 'TIME', nanos: 1000 },
  TIMESTAMP: INSTANT,
  TIMESTAMP_TZ: INSTANT,
  TIMESTAMP_S: { types: ['DATETIME', 'TIMESTAMP'], usual: 'DATETIME', nanos: NANOS_PER_SECOND },
};

/** DuckDB's counts for infinity and for 24:00, in the types that are read as they are. */
const BEYOND: Readonly<Record<string, readonly (number | bigint)[] | undefined>> = {
  DATE: [2 ** 31 - 1, 1 - 2 ** 31],
  TIMESTAMP_MS: [2n ** 63n - 1n, 1n - 2n ** 63n],
  TIMESTAMP_NS: [2n ** 63n - 1n, 1n - 2n ** 63n],
  TIME_NS: [86_400n * BigInt(NANOS_PER_SECOND)],
};

/** Gives the type of the tables' columns that go by a name in the query, if they agree on one. */
export function typeByName(fields: Fields, { aliases }: Syntax): (name: string) => ScalarType | undefined {
  const typesOf = new Map<string | undefined, ScalarType[]>();
  for (const { name, type } of fields) {
    typesOf.set(name.toLowerCase(), [...(typesOf.get(name.toLowerCase()) ?? []), scalarTypeOf(type)]);
  }
  return (given) => {
    const name = given.toLowerCase();
    // The second of two columns of one name has a number.
    const names = new Set<string | undefined>([
      aliases.has(name) || typesOf.has(name) ? name : name.replace(/_\d+$/, ''),
    ]);
    for (const each of names) for (const source of aliases.get(each!) ?? []) names.add(source);
    const types = new Set([...names].flatMap((each) => typesOf.get(each) ?? []));
    return types.size === 1 && !names.has(undefined) ? [...types][0] : undefined;
  };
}

export class ColumnTyper {
  private readonly choices: Choices | undefined;
  private readonly beyond: readonly (number | bigint)[] | undefined;
  private left: readonly ScalarType[] = [];

  /** `sqlType` is that of the column, or of its elements. */
  constructor(
    private readonly name: string,
    sqlType: string,
    wish: ScalarType | undefined,
  ) {
    this.choices = CHOICES[sqlType];
    // In a table's own column, such a count is a time like any other.
    this.beyond = wish && sqlType !== 'TIME_NS' ? undefined : BEYOND[sqlType];
    if (!this.choices) return;
    const { types, usual } = this.choices;
    this.left = types.slice(types.indexOf(wish && types.includes(wish) ? wish : usual));
  }

  finish(column: Column): Column {
    if (this.beyond?.some((count) => holds(column, count))) throw this.unfit();
    if (!this.choices) return column;
    if (!isArray(column.type)) return this.narrowest(column);
    const lists = scalarsOf(column) as (readonly Scalar[] | null)[];
    const flat = this.narrowest(
      columnOf(
        elementOf(column.type),
        lists.flatMap((list) => list ?? []),
      ),
    );
    const elements = scalarsOf(flat);
    let end = 0;
    const converted = lists.map((list) => list && elements.slice(end, (end += list.length)));
    return columnOf(arrayOf(flat.type as ScalarType), converted);
  }

  private narrowest(column: Column): Column {
    for (; this.left.length > 0; this.left = this.left.slice(1)) {
      const converted = this.convert(column, this.left[0]);
      if (converted) return converted;
    }
    throw this.unfit();
  }

  private unfit(): OrcaError {
    return new OrcaError(
      'INVALID_VALUE',
      `column ${show(this.name)} has a time that no column type holds, such as infinity. Cast it to VARCHAR`,
    );
  }

  private convert(column: Column, type: ScalarType): Column | undefined {
    if (column.type === type) return column;
    if (column.kind === 'coded') return codedColumn('SYMBOL', column.codes, column.dictionary);
    if (type === 'MONTH') return monthsOf(column);
    return rescaleCounts(column, type as EvenType, this.choices!.nanos, NANOS_PER_TICK[type as EvenType]);
  }
}

function holds(column: Column, count: number | bigint): boolean {
  if (column.kind === 'fixed') return column.values.includes(count as never);
  return scalarsOf(column).some((list) => (list as readonly Scalar[] | null)?.includes(count));
}

function monthsOf({ values, nulls }: FixedColumn): Column | undefined {
  const months = (values as Int32Array).map((days, row) => (nulls?.[row] ? 0 : monthFromDays(days)));
  const isExact = months.every((month, row) => nulls?.[row] || daysFromMonth(month) === values[row]);
  return isExact ? fixedColumn('MONTH', months, nulls) : undefined;
}
