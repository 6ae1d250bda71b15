import type { ColumnReader } from '../../../formula/programs/accumulators.js';
import type { Expr } from '../../../kernel/expr.js';

/** A row in the kernel. */
export interface Row {
  readonly record: Expr;
  readonly time: Expr;
  /** Writes the code for its position in the append. */
  readonly position: () => Expr;
  readonly read: ColumnReader;
}

export interface Stretch {
  readonly address: Expr;
  readonly size: number;
}

/** Writes an engine's share of the `RowLoop`. */
export interface RowCode {
  /** Whether a row in its key's span does nothing but join the key's totals. */
  isQuiet(row: Row): Expr;
  /** Writes the *turn* that any other row in the span takes first, such as closing windows. */
  writeTurn(row: Row): void;
  /** The address of the totals that a row in the span joins. */
  totalsOf(record: Expr): Expr;
  writeTake(row: Row, totals: Expr): void;
  /** Gives the memory outside the key's record that a turn will touch. */
  readonly farFromRecord?: (record: Expr) => Stretch[];
}
