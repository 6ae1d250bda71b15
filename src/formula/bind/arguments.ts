import { show, type OrcaError } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import type { BoundaryDays } from '../../data/temporal/boundary-days.js';
import { durationInTicks, type Duration } from '../../data/temporal/units.js';
import {
  isArray,
  isDataType,
  isNumeric,
  isTemporal,
  SCALAR_TYPES,
  scalarTypeOf,
  type DataType,
  type Scalar,
} from '../../data/types.js';
import type { FunctionDefinition } from '../definition.js';
import { spell, type ConstantNode, type Node } from '../node.js';
import { formulaError, type Origin } from '../syntax/origin.js';
import type { Binder } from './binder.js';
import type { MatchedArguments, Operand } from './signature.js';
import { adapt, ANY, harmonize, INTEGER, NUMBER, TEXT, type TypeClass } from './type-rules.js';

const SPAN: TypeClass = { ...INTEGER, description: 'an integer or a duration without quotes, such as 5s' };

/** Reads the arguments of one call by parameter name. Each reader checks its argument, and fails with a caret. */
export class Arguments {
  /** Every constant that has been read. Calls that differ in one are different calls. */
  protected readonly constantsRead: string[] = [];

  constructor(
    protected readonly binder: Binder,
    readonly definition: FunctionDefinition,
    protected readonly args: MatchedArguments,
    readonly origin: Origin,
  ) {}

  /** An error at a parameter's argument, at a node, or at the call. */
  error(message: string, at?: string | Node): OrcaError {
    const place = typeof at === 'string' ? this.args.byName.get(at) : at;
    return formulaError(place?.origin ?? this.origin, `${this.definition.name}: ${message}`);
  }

  /** Whether the parameter was given or has a default. */
  has(name: string): boolean {
    return this.args.byName.has(name);
  }

  /** The parameters that have an argument or a default. */
  get parameters(): string[] {
    return [...this.args.byName.keys()];
  }

  /** All the results of an argument: two of a complex value, and none of a duration. */
  results(name: string): Node[] {
    const operand = this.operand(name);
    return durationOf(operand) ? [] : this.binder.bind(operand);
  }

  /** The argument as it was written, to pass on to `apply`. */
  operand(name: string): Operand {
    const operand = this.args.byName.get(name);
    if (!operand) throw this.error(`${name} is missing`);
    return operand;
  }

  /** An argument that may differ from row to row. */
  data(name: string, accepts: TypeClass = ANY): Node {
    return this.checked(name, this.binder.single(this.operand(name)), accepts);
  }

  /** Arguments that are used together, so that a bare null or a one-letter literal takes the others' type. */
  together(names: readonly string[], accepts: TypeClass = ANY): Node[] {
    return harmonize(names.map((name) => this.data(name))).map((node, i) => this.checked(names[i], node, accepts));
  }

  /** The arguments of `args...`, at least one, used together. */
  rest(accepts: TypeClass = ANY): Node[] {
    if (this.args.rest.length === 0) throw this.error('at least one argument is needed');
    const nodes = this.args.rest.map(({ name, value, origin }) => {
      if (name !== undefined || !value) throw formulaError(origin, `${this.definition.name}: expected a value`);
      return this.binder.single(value);
    });
    return harmonize(nodes).map((node) => this.checked('each argument', node, accepts));
  }

  /** The two ends of `low:high`. */
  pair(name: string): [Node, Node] {
    const operand = this.operand(name);
    if (operand.kind !== 'pair') throw this.error(`${name} must be a pair, such as 1:6`, name);
    return [this.binder.single(operand.low), this.binder.single(operand.high)];
  }

  constant(name: string, accepts: TypeClass = ANY): ConstantNode {
    const constant = this.binder.fold(this.data(name, accepts));
    if (!constant) throw this.error(`${name} must be a constant`, name);
    this.note(name, [constant.type, constant.value]);
    return constant;
  }

  integer(name: string, least = -Number.MAX_SAFE_INTEGER, most = Number.MAX_SAFE_INTEGER): number {
    return this.inRange(name, this.constant(name, INTEGER).value, least, most);
  }

  /** Both bounds are included. */
  number(name: string, least = -Infinity, most = Infinity): number {
    return this.inRange(name, this.constant(name, NUMBER).value, least, most);
  }

  flag(name: string): boolean {
    return this.number(name) !== 0;
  }

  text(name: string): string {
    return (this.constant(name, TEXT).value as string | null) ?? '';
  }

  choice<const Choice extends string>(name: string, choices: readonly Choice[]): Choice {
    const text = this.text(name);
    if (choices.includes(text as Choice)) return text as Choice;
    throw this.error(`${name} cannot be ${show(text)}. ${suggest(text, choices)}`, name);
  }

  /** A constant vector of numbers without nulls. One number counts as a vector of one. */
  numbers(name: string): number[] {
    const { type, value } = this.constant(name);
    const elements = (isArray(type) ? value : [value]) as Scalar[] | null;
    if (!isNumeric(scalarTypeOf(type)) || !elements || elements.includes(null)) {
      throw this.error(`${name} must be numbers, such as [1, 2.5]`, name);
    }
    return elements.map(Number);
  }

  /** The argument if it is a duration such as `5s` or `-1y`. */
  duration(name: string): Duration | undefined {
    return this.note(name, durationOf(this.operand(name)));
  }

  /** A positive length of time, given as a count of the type's unit or as a duration. */
  span(name: string, type: DataType): bigint {
    const duration = this.duration(name);
    const count = duration ? undefined : (this.constant(name, SPAN).value as number | bigint | null);
    const ticks = duration ? (isTemporal(type) ? durationInTicks(duration, type) : undefined) : BigInt(count ?? 0);
    if (ticks === undefined) throw this.error(`${name} must be a whole number of the units of ${type}`, name);
    if (ticks <= 0n || ticks >= 2n ** 63n) throw this.error(`${name} must be positive, and fit a LONG`, name);
    return ticks;
  }

  /** The trading days of a calendar that the parameter's text names. */
  calendar(calendar: string, parameter: string): BoundaryDays {
    const days = this.binder.functions.find(calendar)?.tradingDays;
    if (days) return days;
    const remedy = `Add defineCalendar(${show(calendar)}, ...) of orcastream/time to the runtime's functions`;
    throw this.error(`calendar ${calendar} is unknown. ${remedy}`, parameter);
  }

  /** The name of a type, bare or quoted. A column of the same name does not hide it. */
  typeName(name: string): DataType {
    const operand = this.operand(name);
    const text = operand.kind === 'name' ? operand.name : this.text(name);
    if (isDataType(text)) return this.note(name, text);
    throw this.error(`${show(text)} is no type. ${suggest(text, SCALAR_TYPES)}`, name);
  }

  protected note<Constant>(name: string, constant: Constant): Constant {
    this.constantsRead.push(`${name}=${spell(constant)}`);
    return constant;
  }

  private checked(name: string, given: Node, accepts: TypeClass): Node {
    const guesses = (['INT', 'STRING', 'TIMESTAMP'] as const).map((type) => adapt(given, type));
    const node = [given, ...guesses].find(({ type }) => accepts.has(type));
    if (!node) throw this.error(`${name} must be ${accepts.description}, but is ${given.type}`, given);
    return node;
  }

  private inRange(name: string, value: Scalar, least: number, most: number): number {
    const number = value === null ? NaN : Number(value);
    if (number >= least && number <= most) return number;
    const isBounded = (bound: number): boolean => Math.abs(bound) < Number.MAX_SAFE_INTEGER;
    const range = isBounded(most) ? `from ${least} to ${most}` : isBounded(least) ? `at least ${least}` : 'a number';
    throw this.error(`${name} must be ${range}, but is ${value === null ? 'null' : number}`, name);
  }
}

function durationOf(operand: Operand): Duration | undefined {
  if (operand.kind === 'duration') return operand.duration;
  const isNegation = operand.kind === 'call' && operand.name === 'neg' && operand.args.length === 1;
  const inner = isNegation && operand.args[0].value ? durationOf(operand.args[0].value) : undefined;
  return inner && { ...inner, count: -inner.count };
}
