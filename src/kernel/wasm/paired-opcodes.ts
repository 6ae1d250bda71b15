/**
 * The SIMD instructions of a paired loop. A vector holds two items, 64 bits each. An i32 fills its 64 bits twice over,
 * so that arithmetic on four lanes keeps that form, and a comparison of any type gives a mask for any type.
 */
import type { Access, NumberType, Operation } from '../ir.js';
import { unsigned } from './bytes.js';

export const VECTOR_TYPE = 0x7b;

type Code = readonly number[];

const simd = (opcode: number): Code => [0xfd, ...unsigned(opcode)];
const vector = (bytes: readonly number[]): Code => [
  ...simd(0x0c),
  ...Array.from({ length: 16 }, (_, i) => bytes[i] ?? 0),
];
const pickBytes = (...positions: number[]): Code => [...vector(positions), ...simd(0x0e)];
const pickWords = (...words: number[]): Code =>
  pickBytes(...words.flatMap((word) => [0, 1, 2, 3].map((i) => 4 * word + i)));

const DOUBLE_WORDS = pickWords(0, 0, 1, 1);
const SINGLE_WORDS = pickWords(0, 2);
const WIDEN_SHORTS = simd(0xa7);
const NEGATE_INTS = simd(0xa1);
const [DEMOTE, PROMOTE] = [simd(0x5e), simd(0x5f)];

/** Turns the condition of a `select`, which is on top of the stack, into a mask, and chooses by it. */
const SELECT = [...vector([]), ...simd(0x38), ...simd(0x52)];

export const SPLAT: Readonly<Record<NumberType, Code>> = { i32: simd(0x11), i64: simd(0x12), f64: simd(0x14) };

/** The instruction that reaches memory, and what follows its offset. A load may read up to six bytes beyond its items. */
export const PAIRED_LOAD: Readonly<Record<Access, { readonly code: Code; readonly after: Code }>> = {
  i8: { code: simd(0x01), after: [...WIDEN_SHORTS, ...DOUBLE_WORDS] },
  i16: { code: simd(0x03), after: DOUBLE_WORDS },
  i32: { code: simd(0x5d), after: DOUBLE_WORDS },
  f32: { code: simd(0x5d), after: PROMOTE },
  i64: { code: simd(0x00), after: [] },
  f64: { code: simd(0x00), after: [] },
};

const FIRST_LANE = [0];

/** What narrows the vector, the instruction that reaches memory, and what follows its offset. */
export const PAIRED_STORE: Readonly<
  Record<Access, { readonly before: Code; readonly code: Code; readonly after: Code }>
> = {
  i8: { before: pickBytes(0, 8), code: simd(0x59), after: FIRST_LANE },
  i16: { before: pickBytes(0, 1, 8, 9), code: simd(0x5a), after: FIRST_LANE },
  i32: { before: SINGLE_WORDS, code: simd(0x5b), after: FIRST_LANE },
  f32: { before: DEMOTE, code: simd(0x5b), after: FIRST_LANE },
  i64: { before: [], code: simd(0x0b), after: [] },
  f64: { before: [], code: simd(0x0b), after: [] },
};

type ByType = Partial<Record<NumberType, Code>>;

const each = (i32: number, i64: number, f64: number): ByType => ({ i32: simd(i32), i64: simd(i64), f64: simd(f64) });
const bitwise = (opcode: number): ByType => ({ i32: simd(opcode), i64: simd(opcode) });
/** A mask is -1 where a condition is 1. */
const comparison = (i32: number, i64: number, f64: number): ByType => ({
  i32: [...simd(i32), ...NEGATE_INTS],
  i64: [...simd(i64), ...NEGATE_INTS],
  f64: [...simd(f64), ...NEGATE_INTS],
});

/** By the type of the first operand. What is missing has no such instruction, and stays in the single loop. */
export const PAIRED_OPERATIONS: Readonly<Partial<Record<Operation, ByType>>> = {
  move: { i32: [], i64: [], f64: [] },
  select: { i32: SELECT, i64: SELECT, f64: SELECT },
  eq: comparison(0x37, 0xd6, 0x47),
  ne: comparison(0x38, 0xd7, 0x48),
  lt: comparison(0x39, 0xd8, 0x49),
  gt: comparison(0x3b, 0xd9, 0x4a),
  le: comparison(0x3d, 0xda, 0x4b),
  ge: comparison(0x3f, 0xdb, 0x4c),
  add: each(0xae, 0xce, 0xf0),
  sub: each(0xb1, 0xd1, 0xf1),
  mul: each(0xb5, 0xd5, 0xf2),
  div: { f64: simd(0xf3) },
  and: bitwise(0x4e),
  or: bitwise(0x50),
  xor: bitwise(0x51),
  abs: { f64: simd(0xec) },
  neg: { f64: simd(0xed) },
  sqrt: { f64: simd(0xef) },
  ceil: { f64: simd(0x74) },
  floor: { f64: simd(0x75) },
  trunc: { f64: simd(0x7a) },
  fround: { f64: [...DEMOTE, ...PROMOTE] },
  toI32: { i64: pickWords(0, 0, 2, 2), f64: [...simd(0xfc), ...DOUBLE_WORDS] },
  toI64: { i32: [...SINGLE_WORDS, ...simd(0xc7)] },
  toF64: { i32: [...SINGLE_WORDS, ...simd(0xfe)] },
  reinterpret: { f64: [], i64: [] },
};

export function canPair(operation: Operation, type: NumberType): boolean {
  return PAIRED_OPERATIONS[operation]?.[type] !== undefined;
}
