/** A formula as it was written. Names are not resolved yet. */
import type { Duration } from '../../data/temporal/units.js';
import type { DataType, Scalar } from '../../data/types.js';
import type { Origin } from './origin.js';

export interface Literal {
  readonly type: DataType;
  readonly value: Scalar;
  /** `null` takes the type of what it meets; `letter` is a CHAR such as `'a'`, which beside text is text. */
  readonly adapts?: 'null' | 'letter';
}

/** An argument of a call. Without a value, it is an empty slot. */
export interface ArgumentSyntax {
  readonly name?: string;
  readonly value?: Syntax;
  readonly origin: Origin;
}

export type SyntaxBody =
  | { readonly kind: 'literal'; readonly literal: Literal }
  | { readonly kind: 'duration'; readonly duration: Duration }
  | { readonly kind: 'name'; readonly name: string; readonly qualifier?: string }
  | {
      readonly kind: 'call';
      readonly name: string;
      readonly args: readonly ArgumentSyntax[];
      readonly isOperator: boolean;
    }
  /** `f{, 3}` */
  | { readonly kind: 'partial'; readonly name: string; readonly args: readonly ArgumentSyntax[] }
  | { readonly kind: 'index'; readonly target: Syntax; readonly index: Syntax }
  | { readonly kind: 'vector'; readonly elements: readonly Syntax[] }
  | { readonly kind: 'pair' | 'range'; readonly low: Syntax; readonly high: Syntax };

export type Syntax = SyntaxBody & {
  readonly origin: Origin;
  /** The height of the tree below, which is limited because every later pass recurses over it. */
  readonly depth: number;
  readonly isBracketed?: boolean;
};

/** A formula with the names after its `as`. */
export interface MetricSyntax {
  readonly syntax: Syntax;
  readonly aliases?: readonly string[];
}
