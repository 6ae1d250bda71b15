/** What to chart, as the address says it. A name that is no fit column falls back to the default. */
import { isInteger, isNumeric, isTemporal, isText } from '../../src/data/types.js';
import type { Columns } from '../../src/protocol/index.js';
import type { Column } from '../table/columns.js';

export const MOST_CHARTS = 6;
const FIRST_CHARTS = 2;

export interface Key {
  readonly column: Column;
  readonly value: string;
}

export interface Choice {
  /** Undefined for the order of arrival. */
  readonly time: Column | undefined;
  readonly values: readonly Column[];
  readonly keyColumn: Column | undefined;
  readonly key: Key | undefined;
}

export function candidatesOf(columns: Columns): Record<'times' | 'values' | 'keys', Column[]> {
  return {
    times: columns.filter(({ type }) => isTemporal(type)),
    values: columns.filter(({ type }) => isNumeric(type)),
    keys: [...columns.filter(({ type }) => isText(type)), ...columns.filter(({ type }) => isInteger(type))],
  };
}

export function choiceOf(columns: Columns, params: URLSearchParams): Choice {
  const { times, values, keys } = candidatesOf(columns);
  const named = (among: Column[], param: string): Column[] =>
    among.filter(({ name }) => params.getAll(param).includes(name));
  const chosen = named(values, 'y').slice(0, MOST_CHARTS);
  const keyColumn = named(keys, 'key').at(0) ?? keys.at(0);
  const value = params.get('is');
  return {
    time: params.get('x') === '' ? undefined : (named(times, 'x').at(0) ?? times.at(0)),
    values: chosen.length > 0 ? chosen : values.slice(0, FIRST_CHARTS),
    keyColumn,
    key: keyColumn && value ? { column: keyColumn, value } : undefined,
  };
}
