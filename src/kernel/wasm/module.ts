/** The WebAssembly back end: a module with one function, which imports its memory and the host functions. */
import { OrcaError } from '../../base/errors.js';
import type { NumberType, Program } from '../ir.js';
import { list, name, sized, unsigned } from './bytes.js';
import { encodeFunction } from './encode.js';
import { VALUE_TYPE } from './opcodes.js';

export type Procedure = (frame: number, count: number) => void;

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SECTION = { types: 1, imports: 2, functions: 3, exports: 7, code: 10 };
const FUNCTION_TYPE = 0x60;
const FUNCTION = 0;
const MEMORY = 2;
const NO_LIMITS = [0, 0];

/** What WebAssembly engines accept in one function. */
const MAX_CODE_BYTES = 7_000_000;

/** Compiles once; the result binds the code to a memory. */
export function compile(program: Program): (memory: WebAssembly.Memory) => Procedure {
  const module = new WebAssembly.Module(encodeModule(program));
  const host = Object.fromEntries(program.hosts.map(({ run }, index) => [index, run]));
  return (memory) => new WebAssembly.Instance(module, { host, heap: { memory } }).exports.run as Procedure;
}

function encodeModule(program: Program): Uint8Array<ArrayBuffer> {
  const { hosts, parameterCount } = program;
  const code = encodeFunction(program);
  if (code.length > MAX_CODE_BYTES) {
    throw new OrcaError('LIMIT_EXCEEDED', 'the formulas of one engine compile to more than 7 MB. Use several engines');
  }
  // Host `i` has type `i` and is function `i`; the procedure follows them in both lists.
  const own = unsigned(hosts.length);
  const types = hosts.map(({ parameters, result }) => functionType(parameters, result));
  const imports = hosts.map((_, index) => [...name('host'), ...name(String(index)), FUNCTION, ...unsigned(index)]);
  const parts = [
    HEADER,
    section(SECTION.types, [...types, functionType(Array<NumberType>(parameterCount).fill('i32'), undefined)]),
    section(SECTION.imports, [...imports, [...name('heap'), ...name('memory'), MEMORY, ...NO_LIMITS]]),
    section(SECTION.functions, [own]),
    section(SECTION.exports, [[...name('run'), FUNCTION, ...own]]),
    codeSectionStart(code.length),
  ];
  // The code is nearly all of the module, and is copied only once: `flat` and `concat` are slow on long arrays.
  const start = parts.flat();
  const bytes = new Uint8Array(start.length + code.length);
  bytes.set(start);
  bytes.set(code, start.length);
  return bytes;
}

/** All of the section that comes before its one function's code. */
function codeSectionStart(codeLength: number): number[] {
  const entryStart = list([unsigned(codeLength)]);
  return [SECTION.code, ...unsigned(entryStart.length + codeLength), ...entryStart];
}

function section(id: number, entries: number[][]): number[] {
  return [id].concat(sized(list(entries)));
}

function functionType(parameters: readonly NumberType[], result: NumberType | undefined): number[] {
  const encode = (types: readonly NumberType[]): number[] => list(types.map((type) => [VALUE_TYPE[type]]));
  return [FUNCTION_TYPE, ...encode(parameters), ...encode(result ? [result] : [])];
}
