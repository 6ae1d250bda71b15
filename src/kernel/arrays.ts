/** Arrays in a kernel. They lie outside its memory, so each access is a call, and floating ones take the shortest. */
import { elementOf, isFloating, type ArrayType, type Scalar } from '../data/types.js';
import type { KernelBuilder } from './builder.js';
import type { Expr } from './expr.js';
import { callHost } from './host.js';
import { Value } from './value.js';

type Elements = Scalar[] | null;

/** 0 for a null array. */
export function lengthOf(k: KernelBuilder, array: Value): Expr {
  const { heap } = k;
  return k.call('i32', (handle: number) => (heap.handles.values[handle] as Elements)?.length ?? 0, [array.data]);
}

/** Null outside the array. */
export function elementAt(k: KernelBuilder, array: Value, index: Value): Value {
  const type = elementOf(array.type as ArrayType);
  if (!isFloating(type)) {
    return callHost(k, type, [array, index], (elements: Elements, position: Scalar) =>
      position === null ? null : (elements?.[Number(position)] ?? null),
    );
  }
  const { heap } = k;
  const read = (handle: number, position: number): number =>
    ((heap.handles.values[handle] as Elements)?.[position] as number | null) ?? NaN;
  return Value.of(type, k.call('f64', read, [array.data, index.toF64()]));
}

/** A new array of what `element` gives for each place. A negative length gives null. */
export function buildArray(k: KernelBuilder, type: ArrayType, length: Expr, element: (index: Expr) => Value): Value {
  const { heap } = k;
  let elements: Scalar[] = [];
  k.for(0, length, (index) => {
    const value = element(index);
    if (isFloating(value.type)) k.perform((x: number) => void elements.push(Number.isNaN(x) ? null : x), [value.data]);
    else callHost(k, 'INT', [value], (scalar: Scalar) => elements.push(scalar));
  });
  const finish = (count: number): number => {
    const handle = count < 0 ? 0 : heap.handles.of(elements);
    elements = [];
    return handle;
  };
  return Value.of(type, k.call('i32', finish, [length]));
}

/**
 * Frees an array when this place in the code is next reached, unless the result has been called by then. Otherwise
 * every step of `abs(fft(x))` would stay in memory for all the rows of a call.
 */
export function freeUnlessKept(k: KernelBuilder, array: Value): () => void {
  const { heap } = k;
  let isKept = false;
  // A sweep numbers the handles anew, and has then freed the array.
  let last: { readonly owner: symbol; readonly handle: number } | undefined;
  const replace = (handle: number): void => {
    if (isKept) return;
    if (last?.owner === heap.handles.id) heap.handles.dropArray(last.handle);
    last = { owner: heap.handles.id, handle };
  };
  k.perform(replace, [array.data]);
  return () => void (isKept = true);
}
