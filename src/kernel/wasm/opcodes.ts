import type { Access, NumberType, Operation } from '../ir.js';

export const VALUE_TYPE: Readonly<Record<NumberType, number>> = { i32: 0x7f, i64: 0x7e, f64: 0x7c };
export const CONSTANT: Readonly<Record<NumberType, number>> = { i32: 0x41, i64: 0x42, f64: 0x44 };

export const OP = {
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  branch: 0x0c,
  branchIf: 0x0d,
  return: 0x0f,
  call: 0x10,
  getLocal: 0x20,
  setLocal: 0x21,
  noResult: 0x40,
  demote: 0xb6,
  promote: 0xbb,
} as const;

export const LOAD: Readonly<Record<Access, number>> = {
  i32: 0x28,
  i64: 0x29,
  f32: 0x2a,
  f64: 0x2b,
  i8: 0x2c,
  i16: 0x2e,
};
export const STORE: Readonly<Record<Access, number>> = {
  i32: 0x36,
  i64: 0x37,
  f32: 0x38,
  f64: 0x39,
  i8: 0x3a,
  i16: 0x3b,
};

/** The instructions of each operation, by the type of its first operand. */
export const OPERATIONS: Readonly<Record<Operation, Partial<Record<NumberType, readonly number[]>>>> = {
  move: { i32: [], i64: [], f64: [] },
  select: { i32: [0x1b], i64: [0x1b], f64: [0x1b] },
  eq: { i32: [0x46], i64: [0x51], f64: [0x61] },
  ne: { i32: [0x47], i64: [0x52], f64: [0x62] },
  lt: { i32: [0x48], i64: [0x53], f64: [0x63] },
  gt: { i32: [0x4a], i64: [0x55], f64: [0x64] },
  le: { i32: [0x4c], i64: [0x57], f64: [0x65] },
  ge: { i32: [0x4e], i64: [0x59], f64: [0x66] },
  add: { i32: [0x6a], i64: [0x7c], f64: [0xa0] },
  sub: { i32: [0x6b], i64: [0x7d], f64: [0xa1] },
  mul: { i32: [0x6c], i64: [0x7e], f64: [0xa2] },
  div: { i32: [0x6d], i64: [0x7f], f64: [0xa3] },
  rem: { i32: [0x6f], i64: [0x81] },
  and: { i32: [0x71], i64: [0x83] },
  or: { i32: [0x72], i64: [0x84] },
  xor: { i32: [0x73], i64: [0x85] },
  shl: { i32: [0x74], i64: [0x86] },
  shr: { i32: [0x75], i64: [0x87] },
  shrUnsigned: { i32: [0x76], i64: [0x88] },
  abs: { f64: [0x99] },
  neg: { f64: [0x9a] },
  ceil: { f64: [0x9b] },
  floor: { f64: [0x9c] },
  trunc: { f64: [0x9d] },
  sqrt: { f64: [0x9f] },
  copySign: { f64: [0xa6] },
  fround: { f64: [OP.demote, OP.promote] },
  toI32: { i64: [0xa7], f64: [0xfc, 0x02] },
  toI64: { i32: [0xac], f64: [0xfc, 0x06] },
  toF64: { i32: [0xb7], i64: [0xb9] },
  reinterpret: { f64: [0xbd], i64: [0xbf] },
};
