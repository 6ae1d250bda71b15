/** Functions that users write in TypeScript. They take and give values as `toRows()` and `append` do. */
import { z } from 'zod';
import { messageOf, OrcaError, show, within } from '../base/errors.js';
import { optionsOf, parseOptions } from '../base/options.js';
import { misfit, parserOf } from '../data/parse-value.js';
import { valuePresenter } from '../data/present-value.js';
import type { InputValue, Value } from '../data/row-types.js';
import { DATA_TYPES, isFloating, isInteger, isText, widthOf, type DataType, type Scalar } from '../data/types.js';
import { hostObject } from '../kernel/host.js';
import type { Call } from './bind/call.js';
import { adapt, commonType } from './bind/type-rules.js';
import type { FunctionDefinition } from './definition.js';
import type { Node } from './node.js';
import { overValues } from './statistics/collection.js';

/** A function of your own, for `openRuntime({ functions })`. */
export class UserFunction {
  /** The name by which formulas call it. */
  readonly name: string;
  /** @internal */
  readonly definition: FunctionDefinition;

  /** @internal Its types and the text of its code, by which processes tell whether they have the same function. */
  readonly text: string;

  /** @internal */
  constructor(definition: FunctionDefinition, text = '') {
    this.name = definition.name;
    this.definition = definition;
    this.text = text;
  }
}

interface Declaration<Parameters extends readonly DataType[], Result extends DataType> {
  /** Hides a built-in function of the same name, so a later release cannot take a name from you. */
  readonly name: string;
  /** The type of each argument. A narrower number is widened to it. */
  readonly parameters: Parameters;
  readonly returns: Result;
}

type Values<Types extends readonly DataType[]> = { -readonly [I in keyof Types]: Value<Types[I]> };
type ValueLists<Types extends readonly DataType[]> = { -readonly [I in keyof Types]: Value<Types[I]>[] };

/** A function of one row. It must be pure: equal calls are computed once, and recovery computes rows again. */
export function defineScalarFunction<const Parameters extends readonly DataType[], Result extends DataType>(
  options: Declaration<Parameters, Result> & { readonly compute: (...args: Values<Parameters>) => InputValue<Result> },
): UserFunction {
  return define(options, ['compute'], (call, inputs, { present, guard }) =>
    call.host(options.returns, inputs, (...scalars: Scalar[]) =>
      guard(() => options.compute(...(scalars.map((scalar, i) => present[i](scalar)) as Values<Parameters>))),
    ),
  );
}

/**
 * A function of a row and its key's earlier rows. `init` makes a key's state, which `step` changes in place. The state
 * is checkpointed, so it must be data that `structuredClone` copies whole: no functions and no class of your own.
 */
export function defineStateFunction<
  const Parameters extends readonly DataType[],
  Result extends DataType,
  State extends object,
>(
  options: Declaration<Parameters, Result> & {
    readonly init: () => State;
    readonly step: (state: State, ...args: Values<Parameters>) => InputValue<Result>;
  },
): UserFunction {
  return define(options, ['init', 'step'], (call, inputs, { present, guard }) => {
    const shape = hostObject(() => attempt(options.name, () => structuredClone(options.init())));
    return call.state(options.returns, inputs, (context, values) =>
      context
        .state(shape)
        .call(options.returns, values, (state, ...scalars: Scalar[]) =>
          guard(() => options.step(state, ...(scalars.map((scalar, i) => present[i](scalar)) as Values<Parameters>))),
        ),
    );
  });
}

/** A function of a window. `compute` gets an array for each argument, with every row's value in order, nulls included. */
export function defineAggregateFunction<const Parameters extends readonly DataType[], Result extends DataType>(
  options: Declaration<Parameters, Result> & {
    readonly compute: (...args: ValueLists<Parameters>) => InputValue<Result>;
  },
): UserFunction {
  return define(options, ['compute'], (call, inputs, { present, guard }) => {
    const compute = (...lists: Scalar[][]): Scalar =>
      guard(() => options.compute(...(lists.map((list, i) => list.map(present[i])) as ValueLists<Parameters>)));
    return call.aggregate(inputs, overValues(options.parameters, options.returns, compute));
  });
}

/** Carries values between the kernel and the user's code. */
interface Bridge {
  readonly present: readonly ((scalar: Scalar) => unknown)[];
  readonly guard: (run: () => unknown) => Scalar;
}

const MAX_PARAMETERS = 100;

function define(
  options: Declaration<readonly DataType[], DataType>,
  callbacks: readonly string[],
  build: (call: Call, inputs: Node[], bridge: Bridge) => Node,
): UserFunction {
  const schema = optionsOf({
    name: z.string().regex(/^[A-Za-z]\w*$/, 'expected a letter followed by letters, digits and underscores'),
    parameters: z.array(z.enum(DATA_TYPES)).min(1).max(MAX_PARAMETERS),
    returns: z.enum(DATA_TYPES),
    ...Object.fromEntries(
      callbacks.map((name) => [name, z.custom((value) => typeof value === 'function', 'expected a function')]),
    ),
  });
  const { name, parameters, returns } = within('user function', () => parseOptions(schema, options));
  const parse = parserOf(returns);
  const guard = (run: () => unknown): Scalar => {
    const result = attempt(name, run);
    const scalar = parse(result);
    if (scalar !== undefined) return scalar;
    throw new OrcaError('USER_FUNCTION_FAILED', misfit(`the result of ${name}`, result, returns).message);
  };
  const bridge = { present: parameters.map(valuePresenter), guard };
  const names = parameters.map((_, i) => `arg${i + 1}`);
  const bind = (call: Call): Node =>
    build(
      call,
      names.map((parameter, i) => widened(call, parameter, parameters[i])),
      bridge,
    );
  const code = callbacks.map((callback) => `${callback}: ${String(Reflect.get(options, callback))}`);
  const text = [`(${parameters.join(', ')}): ${returns}`, ...code].join('\n');
  return new UserFunction({ name, family: 'user', signature: names.join(', '), summary: '', bind }, text);
}

function attempt<Result>(name: string, run: () => Result): Result {
  try {
    return run();
  } catch (cause) {
    throw new OrcaError('USER_FUNCTION_FAILED', `the function ${show(name)} threw: ${messageOf(cause)}`, { cause });
  }
}

function widened(call: Call, parameter: string, type: DataType): Node {
  const node = adapt(call.data(parameter), type);
  const from = node.type;
  if (from === type) return node;
  const isWider = isInteger(from) && isInteger(type) ? widthOf(from) < widthOf(type) : commonType(from, type) === type;
  if (
    isWider ||
    (isText(from) && isText(type)) ||
    (node.kind === 'constant' && isFloating(type) && commonType(from, type))
  ) {
    return call.apply('cast', node, type);
  }
  throw call.error(`${parameter} must be ${type}, but is ${from}. Cast it`, node);
}
