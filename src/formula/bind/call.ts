import type { DataType, Scalar } from '../../data/types.js';
import { callHost } from '../../kernel/host.js';
import { columnNode, findNodes, NodeIds, type Node, type SetNode, type Step, type StepNode } from '../node.js';
import type { Aggregate } from '../statistics/statistic.js';
import { Arguments } from './arguments.js';
import type { Argument, Operand } from './signature.js';

/** A plain number is an INT if it is whole, else a DOUBLE. Undefined is an empty slot. */
type Passed = Node | Operand | number | boolean | string | undefined;

/** A function given as an argument, bound to stand-ins for its data. `StepContext.inline` writes its step. */
export interface Lambda {
  readonly name: string;
  /** The data arguments that the user gave it. Their values come first in `inline`, then those of the open slots. */
  readonly inputs: readonly Node[];
  readonly results: readonly Node[];
}

/** One call of a function, as its definition sees it: read the arguments first, then make the node. */
export class Call extends Arguments {
  private nodesMade = 0;

  get seesLaterRows(): boolean {
    return this.binder.scope.seesLaterRows ?? false;
  }

  scalar(type: DataType, inputs: readonly Node[], step: Step): StepNode {
    return { kind: 'scalar', ...this.describe(type, inputs), step };
  }

  /** A scalar function in plain TypeScript. */
  host(type: DataType, inputs: readonly Node[], run: (...scalars: never[]) => Scalar): Node {
    return { ...this.scalar(type, inputs, ({ k }, values) => callHost(k, type, values, run)), isNew: true };
  }

  /** The step runs exactly once for each row of a key. */
  state(type: DataType, inputs: readonly Node[], step: Step): Node {
    return { kind: 'state', ...this.describe(type, inputs), step };
  }

  aggregate(inputs: readonly Node[], aggregate: Aggregate): Node {
    return { kind: 'aggregate', ...this.describe(aggregate.type, inputs), aggregate };
  }

  set(type: DataType, inputs: readonly Node[], compute: SetNode['compute']): Node {
    return { kind: 'set', ...this.describe(type, inputs), compute };
  }

  literal(type: DataType, value: Scalar): Node {
    return { kind: 'constant', type, value, origin: this.origin };
  }

  /** The node's value as a constant if it is the same in every row, and otherwise the node. */
  folded(node: Node): Node {
    return this.binder.fold(node) ?? node;
  }

  /** Calls a built-in function, so that one function can be defined by others and share their work. */
  apply(name: string, ...args: Passed[]): Node {
    const [node] = this.applyAll(name, ...args);
    return node;
  }

  /** The same, for a function with several results. */
  applyAll(name: string, ...args: Passed[]): Node[] {
    const { binder, origin } = this;
    const passed = args.map((arg) => ({ value: this.toOperand(arg), origin }));
    return binder.call(binder.functions.builtIn(name), passed, origin);
  }

  /** Calls this same function with another argument for each of its parameters. */
  applyWith(argumentFor: (parameter: string) => Passed): Node {
    const { binder, origin } = this;
    const passed = this.parameters.map((name) => ({ name, value: this.toOperand(argumentFor(name)), origin }));
    return binder.call(this.definition, passed, origin)[0];
  }

  /**
   * Binds an argument that names a function, such as `msum` or `msum{, 3}`. The arguments of `args...` follow those in
   * the braces, and stand-ins of the `open` types fill the empty slots.
   */
  lambda(parameter: string, open: readonly DataType[] = []): Lambda {
    const { binder } = this;
    const operand = this.operand(parameter);
    if (operand.kind !== 'name' && operand.kind !== 'partial') {
      throw this.error(`${parameter} must be a function, such as msum or msum{, 3}`, parameter);
    }
    const inputs: Node[] = [];
    const standIn = (node: Pick<Node, 'type' | 'origin'>, index: number): Operand => ({
      kind: 'bound',
      node: columnNode(index, node),
      origin: node.origin,
    });
    const given = [...(operand.kind === 'partial' ? operand.args : []), ...this.args.rest];
    const withStandIns = (arg: Argument): Argument => {
      const { value } = arg;
      // A function among the arguments may be given data of its own.
      if (value?.kind === 'partial')
        return { ...arg, value: { ...value, args: value.args.map(withStandIns) } as Operand };
      const data = value && binder.varying(value);
      return data ? { ...arg, value: standIn(data, inputs.push(data) - 1) } : arg;
    };
    const args = given.map(withStandIns);
    open.forEach((type, i) => {
      const filled = { value: standIn({ type, origin: operand.origin }, inputs.length + i), origin: operand.origin };
      const empty = args.findIndex(({ value }) => !value);
      if (empty >= 0) args[empty] = filled;
      else args.splice(args.filter(({ name }) => name === undefined).length, 0, filled);
    });
    const results = binder.call(binder.lookUp(operand.name, operand.origin), args, operand.origin);
    const [whole] = [...findNodes(results, 'aggregate'), ...findNodes(results, 'set')];
    if (whole) throw this.error(`${parameter} must give one value a row, which ${whole.name} does not`, parameter);
    const ids = new NodeIds();
    this.note(parameter, [results.map((node) => ids.of(node)), ids.keys()]);
    return { name: operand.name, inputs, results };
  }

  private describe(type: DataType, inputs: readonly Node[]): Omit<SetNode, 'kind' | 'compute'> {
    const { definition, origin } = this;
    const label = `${definition.family}.${definition.name}#${this.nodesMade++}[${this.constantsRead.join()}]`;
    return { name: definition.name, label, type, inputs, origin };
  }

  private toOperand(arg: Passed): Operand | undefined {
    const bound = (node: Node): Operand => ({ kind: 'bound', node, origin: node.origin });
    if (typeof arg === 'string') return bound(this.literal('STRING', arg || null));
    if (typeof arg === 'boolean') return bound(this.literal('BOOL', Number(arg)));
    if (typeof arg === 'number') return bound(this.literal(arg === (arg | 0) ? 'INT' : 'DOUBLE', arg));
    return arg && 'type' in arg ? bound(arg) : arg;
  }
}
