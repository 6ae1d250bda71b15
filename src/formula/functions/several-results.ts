import type { DataType } from '../../data/types.js';
import type { Value } from '../../kernel/value.js';
import type { Call } from '../bind/call.js';
import type { CallNode, Node, StepContext } from '../node.js';

/** The nodes of a state function whose one step gives several results. */
export function severalResults(
  call: Call,
  types: readonly DataType[],
  inputs: readonly Node[],
  step: (context: StepContext, values: Value[]) => Value[],
): Node[] {
  const nodes: Node[] = types.map((type, i) =>
    call.state(type, inputs, (context, values) => {
      const { label } = nodes[0] as CallNode;
      return context.shared(label, values, () => step(context, values))[i];
    }),
  );
  return nodes;
}
