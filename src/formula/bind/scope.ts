import { findColumn, namesOf, type Fields } from '../../data/schema.js';
import type { DataType } from '../../data/types.js';

export interface ScopeColumn {
  /** Its position among the columns that a program is given. */
  readonly index: number;
  readonly name: string;
  readonly type: DataType;
}

/** The columns that formulas may name. An OrcaError that it throws is shown with a caret under the name. */
export interface Scope {
  find(name: string, qualifier: string | undefined): ScopeColumn | undefined;
  /** For suggestions. */
  names(qualifier: string | undefined): string[];
  /** True where a key's rows are all at hand, so that `next` has a meaning. It gives a set node. */
  readonly seesLaterRows?: boolean;
  /** Makes quoted text stand for a column. */
  findQuoted?(text: string): ScopeColumn;
}

export function scopeOf(fields: Fields): Scope {
  return {
    find(name, qualifier) {
      const index = qualifier === undefined ? findColumn(fields, name) : -1;
      return index < 0 ? undefined : { index, ...fields[index] };
    },
    names: () => namesOf(fields),
  };
}
