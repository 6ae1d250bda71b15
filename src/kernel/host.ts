/** Lets a kernel call plain TypeScript, for what needs text or a real data structure. Values cross as `Scalar`. */
import { isFixed, isFloating, isWide, type DataType, type Scalar } from '../data/types.js';
import type { KernelBuilder } from './builder.js';
import type { Expr } from './expr.js';
import { HostState } from './memory/handles.js';
import type { Heap } from './memory/heap.js';
import { HANDLE, viewAs, type Shape } from './shape.js';
import { Value } from './value.js';

type Raw = number | bigint;

/** Calls `run` on the values. Its result has the given type; empty text, NaN and infinity count as null. */
export function callHost(
  k: KernelBuilder,
  type: DataType,
  values: readonly Value[],
  run: (...scalars: never[]) => Scalar,
): Value {
  const decode = decoderOf(k.heap, values);
  const args = values.flatMap(encode);
  return receive(k, type, args, (...raw) => (run as (...scalars: Scalar[]) => Scalar)(...decode(raw)));
}

/** Calls `run` on bare numbers, and takes its result as a value of the given type. */
export function receive(
  k: KernelBuilder,
  type: DataType,
  args: readonly Expr[],
  run: (...raw: Raw[]) => Scalar,
): Value {
  const { heap } = k;
  if (!isFixed(type)) {
    const toHandle = (...raw: Raw[]): number => heap.handles.of(run(...raw));
    return Value.of(type, k.call('i32', toHandle, args));
  }
  if (isWide(type)) {
    let last: Scalar = null;
    const data = k.call('i64', (...raw: Raw[]) => ((last = run(...raw)) as bigint | null) ?? 0n, args);
    const wasNull = k.call('i32', () => Number(last === null), []);
    return Value.of(type, data, wasNull);
  }
  const number = k.call('f64', (...raw: Raw[]) => (run(...raw) as number | null) ?? NaN, args);
  return isFloating(type) ? Value.of(type, Value.double(number).data) : Value.of(type, number.toI32(), number.isNaN());
}

function encode(value: Value): Expr[] {
  if (isWide(value.type)) return [value.data, value.isNull];
  return [isFixed(value.type) ? value.toF64() : value.data];
}

function decoderOf(heap: Heap, values: readonly Value[]): (raw: Raw[]) => Scalar[] {
  let next = 0;
  const readers = values.map(({ type }): ((raw: Raw[]) => Scalar) => {
    const at = next;
    next += isWide(type) ? 2 : 1;
    if (isWide(type)) return (raw) => (raw[at + 1] ? null : raw[at]);
    if (isFixed(type)) return (raw) => (Number.isNaN(raw[at]) ? null : raw[at]);
    return (raw) => heap.handles.values[raw[at] as number] as Scalar;
  });
  return (raw) => readers.map((read) => read(raw));
}

/** State that TypeScript keeps and changes. It must be data that `structuredClone` can copy. */
export interface HostObject<State> {
  call(type: DataType, values: readonly Value[], run: (state: State, ...scalars: never[]) => Scalar): Value;
}

export function hostObject<State>(create: () => State): Shape<HostObject<State>> {
  return viewAs(HANDLE, (location) => {
    const { k } = location;
    const { heap } = k;
    const handle = HANDLE.at(location);
    return {
      call(type, values, run) {
        k.if(handle.get().not(), () => handle.set(k.call('i32', () => heap.handles.of(new HostState(create())), [])));
        const owner = Value.of('BLOB', handle.get());
        return callHost(k, type, [owner, ...values], (host: HostState<State>, ...scalars: never[]) =>
          run(host.state, ...scalars),
        );
      },
    };
  });
}

/** Reads what a `cell(type)` at an address holds. */
export function cellReader(heap: Heap, type: DataType): (address: number) => Scalar {
  const words = new Uint32Array(2);
  const [double, long] = [new Float64Array(words.buffer), new BigInt64Array(words.buffer)];
  return (address) => {
    const at = address >>> 2;
    if (!isFixed(type)) return heap.handles.values[heap.words[at]] as Scalar;
    words[0] = heap.words[at];
    words[1] = heap.words[at + 1];
    if (isWide(type)) return heap.words[at + 2] ? long[0] : null;
    if (!isFloating(type)) return words[1] ? words[0] | 0 : null;
    words[1] ^= 0x7ff8_0000;
    return Number.isNaN(double[0]) ? null : double[0];
  };
}
