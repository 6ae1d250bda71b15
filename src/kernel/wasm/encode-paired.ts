/** Turns a paired loop into the body of a WebAssembly function of the working area and the number of items. */
import { ACCESS_BYTES, type Access, type Operand, type PairedLoop, type PairedStep } from '../ir.js';
import { list, unsigned } from './bytes.js';
import { constantCode } from './encode.js';
import { planLocals } from './locals.js';
import { OP, OPERATIONS, VALUE_TYPE } from './opcodes.js';
import { PAIRED_LOAD, PAIRED_OPERATIONS, PAIRED_STORE, SPLAT, VECTOR_TYPE } from './paired-opcodes.js';

const [FRAME, COUNT, ITEM] = [0, 1, 2];
const UNALIGNED = 0;

const get = (index: number): number[] => [OP.getLocal, ...unsigned(index)];
const int = (value: number): number[] => constantCode({ kind: 'constant', type: 'i32', value });
const [ADD, MULTIPLY, IS_LESS] = [OPERATIONS.add.i32!, OPERATIONS.mul.i32!, OPERATIONS.lt.i32!];

export function encodePairedLoop({ parameters, steps }: PairedLoop): number[] {
  const locals = planLocals({ parameters, body: steps });
  // The item's number lies between the parameters and the vectors.
  const indexOf = (id: number): number => locals.indexes[id] + 1;
  const operandCode = (operand: Operand): number[] =>
    operand.kind === 'local' ? get(indexOf(operand.id)) : [...constantCode(operand), ...SPLAT[operand.type]];
  const body = steps.flatMap((step) => [
    ...stepCode(step, step.operands.flatMap(operandCode)),
    ...(step.kind === 'store' ? [] : [OP.setLocal, ...unsigned(indexOf(step.target.id))]),
  ]);
  const declarations = list([
    [1, VALUE_TYPE.i32],
    [...unsigned(locals.types.length), VECTOR_TYPE],
  ]);
  const next = [...get(ITEM), ...int(2), ...ADD, OP.setLocal, ITEM];
  const repeat = [...get(ITEM), ...get(COUNT), ...IS_LESS, OP.branchIf, 0];
  return [...declarations, OP.loop, OP.noResult].concat(body, next, repeat, [OP.end, OP.end]);
}

function stepCode(step: PairedStep, operands: readonly number[]): number[] {
  if (step.kind === 'compute') return [...operands, ...PAIRED_OPERATIONS[step.operation]![step.operands[0].type]!];
  const { code, after } = (step.kind === 'load' ? PAIRED_LOAD : PAIRED_STORE)[step.access];
  const value = step.kind === 'load' ? [] : [...operands, ...PAIRED_STORE[step.access].before];
  return [...addressCode(step.access), ...value, ...code, UNALIGNED, ...unsigned(step.offset), ...after];
}

function addressCode(access: Access): number[] {
  return [...get(FRAME), ...get(ITEM), ...int(ACCESS_BYTES[access]), ...MULTIPLY, ...ADD];
}
