/** What an engine gives to the `RowLoop`. */
import type { ColumnReader } from '../../../formula/programs/accumulators.js';
import type { Expr } from '../../../kernel/expr.js';
import type { Stretch } from '../../../kernel/prefetch.js';
import type { Tick } from '../../common/ticks.js';

/** A row in the kernel. */
export interface Row {
  readonly record: Expr;
  readonly time: Expr;
  /** Writes the code for its position in the append. */
  readonly position: () => Expr;
  readonly read: ColumnReader;
}

/** Writes the engine's share of the kernel's loop. */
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

export interface RowRules {
  readonly code: RowCode;
  /** Handles a row outside its key's span, and calls `take` if it counts. Gives its slot, or `NONE` to drop it. */
  place(row: number, time: Tick): number;
  /**
   * Given when the first usable row of a key is always accepted, whatever came before it. Readies the new key for that
   * row, with a span that holds it if the kernel can take it.
   */
  readonly begin?: (slot: number, time: Tick) => void;
  /** Told the slots of some accepted rows, with `NONE` for the dropped ones among them. */
  readonly onKeys?: (slots: Int32Array) => void;
  /** When the greatest time of all keys matters: a row of time `due` or later is left to `place`. */
  readonly horizon?: { readonly due: Tick };
}
