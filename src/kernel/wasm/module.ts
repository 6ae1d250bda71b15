/** The WebAssembly back end: a module with a function for each procedure, which imports its memory and the host functions. */
import { OrcaError } from '../../base/errors.js';
import type { NumberType, Program, Signature } from '../ir.js';
import { MAX_PAGES } from '../memory/heap.js';
import { list, name, sized, unsigned } from './bytes.js';
import { encodePairedLoop } from './encode-paired.js';
import { encodeFunction } from './encode.js';
import { VALUE_TYPE } from './opcodes.js';

/** A procedure as TypeScript calls it. An i64 crosses as a bigint. */
export type Entry = (frame: number, ...args: (number | bigint)[]) => number | bigint;

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SECTION = { types: 1, imports: 2, functions: 3, exports: 7, code: 10 };
const FUNCTION_TYPE = 0x60;
const FUNCTION = 0;
const MEMORY = 2;
const SHARED_LIMITS = [0b11, 0, ...unsigned(MAX_PAGES)];

/** What WebAssembly engines accept in one function. */
const MAX_CODE_BYTES = 7_000_000;

/** Compiles once; the result binds the code to a memory, and gives the program's procedures. */
export function compile(program: Program): (memory: WebAssembly.Memory) => Entry[] {
  const module = new WebAssembly.Module(encodeModule(program));
  const host = Object.fromEntries(program.hosts.map(({ run }, index) => [index, run]));
  return (memory) => Object.values(new WebAssembly.Instance(module, { host, heap: { memory } }).exports) as Entry[];
}

function encodeModule({ hosts, procedures }: Program): Uint8Array<ArrayBuffer> {
  const codes = procedures.map((procedure) =>
    'steps' in procedure ? encodePairedLoop(procedure) : encodeFunction(procedure, hosts.length),
  );
  if (codes.some((code) => code.length > MAX_CODE_BYTES)) {
    throw new OrcaError('LIMIT_EXCEEDED', 'the formulas of one engine compile to more than 7 MB. Use several engines');
  }
  // Function `i` has type `i`. The hosts come first in both lists.
  const own = procedures.map((_, index) => unsigned(hosts.length + index));
  const imports = hosts.map((_, index) => [...name('host'), ...name(String(index)), FUNCTION, ...unsigned(index)]);
  const exports = own.map((number, index) => [...name(String(index)), FUNCTION, ...number]);
  const codeParts = [unsigned(codes.length), ...codes.flatMap((code) => [unsigned(code.length), code])];
  return joined([
    HEADER,
    section(SECTION.types, [...hosts, ...procedures].map(functionType)),
    section(SECTION.imports, [...imports, [...name('heap'), ...name('memory'), MEMORY, ...SHARED_LIMITS]]),
    section(SECTION.functions, own),
    section(SECTION.exports, exports),
    [SECTION.code, ...unsigned(totalLength(codeParts))],
    ...codeParts,
  ]);
}

/** The code is nearly all of the module, and is copied only once: `flat` and `concat` are slow on long arrays. */
function joined(parts: readonly number[][]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(totalLength(parts));
  parts.reduce((start, part) => (bytes.set(part, start), start + part.length), 0);
  return bytes;
}

function totalLength(parts: readonly number[][]): number {
  return parts.reduce((total, part) => total + part.length, 0);
}

function section(id: number, entries: number[][]): number[] {
  return [id].concat(sized(list(entries)));
}

function functionType({ parameters, result }: Signature): number[] {
  const encode = (types: readonly NumberType[]): number[] => list(types.map((type) => [VALUE_TYPE[type]]));
  return [FUNCTION_TYPE, ...encode(parameters), ...encode(result ? [result] : [])];
}
