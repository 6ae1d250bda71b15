/**
 * The kernel language, as data. Function definitions build it through `KernelBuilder` and know no back end; a back
 * end reads only this. No text of a user's appears here: names become positions, and literals table entries.
 */

export type NumberType = 'i32' | 'i64' | 'f64';

/** How a number lies in memory. The narrow ones widen to i32 or f64 when loaded. */
export type Access = NumberType | 'i8' | 'i16' | 'f32';

export type Operand =
  | { readonly kind: 'local'; readonly type: NumberType; readonly id: number }
  | { readonly kind: 'constant'; readonly type: NumberType; readonly value: number | bigint };

export type Local = Extract<Operand, { kind: 'local' }>;

type Arithmetic = 'add' | 'sub' | 'mul' | 'div';
type Comparison = 'eq' | 'ne' | 'lt' | 'le' | 'gt' | 'ge';
type Bitwise = 'rem' | 'and' | 'or' | 'xor' | 'shl' | 'shr' | 'shrUnsigned';
type Floating = 'abs' | 'neg' | 'sqrt' | 'floor' | 'ceil' | 'trunc' | 'copySign' | 'fround';
type Conversion = 'toI32' | 'toI64' | 'toF64' | 'reinterpret';

/** Chosen by the type of the first operand. `select` takes two values and then the condition. */
export type Operation = Arithmetic | Comparison | Bitwise | Floating | Conversion | 'move' | 'select';

export type Statement =
  | { readonly kind: 'compute'; readonly target: Local; readonly operation: Operation; readonly operands: Operand[] }
  | {
      readonly kind: 'load';
      readonly target: Local;
      readonly access: Access;
      readonly offset: number;
      readonly operands: [address: Operand];
    }
  | {
      readonly kind: 'store';
      readonly access: Access;
      readonly offset: number;
      readonly operands: [address: Operand, value: Operand];
    }
  | { readonly kind: 'call'; readonly target: Local | undefined; readonly callee: Callee; readonly operands: Operand[] }
  /** Ends a procedure that has a result. */
  | { readonly kind: 'return'; readonly operands: [result: Operand] }
  | {
      readonly kind: 'if';
      readonly operands: [condition: Operand];
      readonly then: Statement[];
      readonly otherwise: Statement[];
    }
  /** Repeats its body until a `break` in it, which leaves the innermost loop. */
  | { readonly kind: 'loop'; readonly body: Statement[] }
  | { readonly kind: 'break' };

export interface Signature {
  readonly parameters: readonly NumberType[];
  readonly result: NumberType | undefined;
}

/** A TypeScript function that the kernel calls. An i64 crosses as a bigint. */
export interface HostFunction extends Signature {
  readonly run: (...args: never[]) => number | bigint | void;
}

/** Its parameters are the locals with the lowest ids. The first is the address of the working area. */
export interface Procedure extends Signature {
  readonly body: readonly Statement[];
}

/** A step for two items at once. Its loads and stores have no address: they reach the lane at `offset`. */
export type PairedStep =
  | Extract<Statement, { kind: 'compute' }>
  | (Omit<Extract<Statement, { kind: 'load' }>, 'operands'> & { readonly operands: Operand[] })
  | (Omit<Extract<Statement, { kind: 'store' }>, 'operands'> & { readonly operands: Operand[] });

/** Takes the working area and a number of items. With an odd number it also handles the unused item after the last. */
export interface PairedLoop extends Signature {
  readonly steps: readonly PairedStep[];
}

/** A position in one of the program's two lists. */
export interface Callee {
  readonly list: 'hosts' | 'procedures';
  readonly index: number;
}

export interface Program {
  /** The last is the kernel's own loop, and the others are its routines. */
  readonly procedures: readonly (Procedure | PairedLoop)[];
  readonly hosts: readonly HostFunction[];
}

export const ACCESS_BYTES: Readonly<Record<Access, number>> = { i8: 1, i16: 2, i32: 4, f32: 4, i64: 8, f64: 8 };

export function loadedType(access: Access): NumberType {
  return access === 'i8' || access === 'i16' ? 'i32' : access === 'f32' ? 'f64' : access;
}
