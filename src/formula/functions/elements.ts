/** Applies a scalar function to each element of an array, by writing its own step inside a loop. */
import { arrayOf, elementOf, isArray, type ScalarType } from '../../data/types.js';
import { buildArray, elementAt, lengthOf } from '../../kernel/arrays.js';
import { anyNull, Value } from '../../kernel/value.js';
import type { Call } from '../bind/call.js';
import type { FunctionDefinition } from '../definition.js';
import { columnNode, type Node } from '../node.js';

export function overElements(definition: FunctionDefinition): FunctionDefinition {
  const hasArray = (call: Call): boolean =>
    call.parameters.some((name) => call.results(name).some(({ type }) => isArray(type)));
  return { ...definition, bind: (call) => (hasArray(call) ? eachElement(call) : definition.bind(call)) };
}

/** A single value goes with every element. Arrays of different lengths give null. */
export function eachElement(call: Call): Node {
  const inputs: Node[] = [];
  const element = call.applyWith((name) => {
    // This also puts each name in the node's label, which tells `pow(a, b)` from `pow(Y=a, X=b)`.
    if (call.duration(name)) return call.operand(name);
    const input = call.folded(call.data(name));
    const [{ type, origin }, index] = [input, inputs.push(input) - 1];
    if (isArray(type)) return columnNode(index, { type: elementOf(type), origin });
    return input.kind === 'constant' ? input : columnNode(index, input);
  });
  const type = arrayOf(element.type as ScalarType);
  const node = call.scalar(type, inputs, (context, values) => {
    const { k } = context;
    const arrays = values.filter((value) => isArray(value.type));
    const [length, ...others] = arrays.map((array) => lengthOf(k, array));
    const isNull = others.reduce((found, other) => found.or(other.ne(length)), anyNull(arrays));
    return buildArray(k, type, isNull.select(-1, length), (index) => {
      const operands = values.map((value) =>
        isArray(value.type) ? elementAt(k, value, Value.of('INT', index)) : value,
      );
      return context.inline([element], operands)[0];
    });
  });
  // A window function such as `cos(pi * (0..1023) / 512)` would cost more at each row than the transform after it.
  return call.folded({ ...node, isNew: true });
}
