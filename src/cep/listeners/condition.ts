/**
 * Formulas as conditions. An engine may hold hundreds of thousands that differ only in a constant, so those of one shape
 * share a kernel, and one that compares a field with a value says so, for the matcher's index.
 */
import { OrcaError, show } from '../../base/errors.js';
import { ignore, isThenable } from '../../base/promises.js';
import { columnOf, type Column } from '../../data/column.js';
import { parseValue } from '../../data/parse-value.js';
import { findColumn, namesOf, type Field, type Fields } from '../../data/schema.js';
import { isFloating, isInteger, isTemporal, isText, type DataType, type Scalar } from '../../data/types.js';
import { requireStateless } from '../../engines/state/row-formulas.js';
import { Templates, type Template } from '../../engines/state/rules/template.js';
import type { Scope } from '../../formula/bind/scope.js';
import { bindCondition } from '../../formula/metrics.js';
import type { Node } from '../../formula/node.js';
import { RowProgram } from '../../formula/programs/row-program.js';
import type { FunctionRegistry } from '../../formula/registry.js';
import { Heap } from '../../kernel/memory/heap.js';
import { scalarsOf, type CEPEvent, type EventType } from '../events/event.js';

/** Values that a formula may name. A number is a DOUBLE, a bigint a LONG and a `Date` a TIMESTAMP. */
export type ConditionParams = Readonly<Record<string, string | number | bigint | boolean | Date>>;

/** A condition cannot hold unless the field at this position has this key. */
export interface Equality {
  readonly field: number;
  readonly key: unknown;
}

/** Equal values have one key, whatever their width. Others may share it. */
export function keyOf(scalar: Scalar): unknown {
  return typeof scalar === 'bigint' ? Number(scalar) : scalar;
}

/** What a predicate has returned, as yes or no. A promise is refused, since it would always count as yes. */
export function verdictOf(result: unknown): boolean {
  if (!isThenable(result)) return Boolean(result);
  result.then(undefined, ignore);
  throw new OrcaError('INVALID_VALUE', 'a predicate must answer at once, but it returned a promise');
}

const MOST_REMEMBERED = 4096;
const PARAM_TYPES: Readonly<Record<string, DataType>> = {
  string: 'STRING',
  number: 'DOUBLE',
  bigint: 'LONG',
  boolean: 'BOOL',
};

/** A kernel over one row, whose columns it alone sees and so may overwrite. */
class OneRow {
  private readonly program: RowProgram;
  private readonly columns: Column[];

  constructor(
    heap: Heap,
    readonly template: Template,
  ) {
    this.program = new RowProgram(heap, [template.node]);
    this.columns = template.inputs.map(({ type }) => columnOf(type, [null]));
  }

  /** The template's columns are the fields, and then the params. */
  holds(fields: readonly Scalar[], params: readonly Scalar[], constants: readonly Scalar[]): boolean {
    const { inputs } = this.template;
    for (let i = 0; i < inputs.length; i++) {
      const { from, index } = inputs[i];
      const isField = index < fields.length;
      overwrite(
        this.columns[i],
        from === 'constant' ? constants[index] : isField ? fields[index] : params[index - fields.length],
      );
    }
    const [result] = this.program.run(this.columns, 1);
    return result.kind === 'fixed' && result.values[0] === 1;
  }
}

function overwrite(column: Column, scalar: Scalar): void {
  if (column.kind === 'coded') {
    column.codes[0] = scalar === null ? -1 : 0;
    (column.dictionary.values as Scalar[])[0] = scalar;
  } else if (column.nulls) {
    column.nulls[0] = Number(scalar === null);
    if (scalar === null) column.values.fill((column.values instanceof BigInt64Array ? 0n : 0) as never);
    else column.values[0] = scalar as never;
  } else column.values[0] = (scalar ?? NaN) as never;
}

interface Bound {
  readonly kernel: OneRow;
  readonly constants: readonly Scalar[];
  readonly equality: ((params: readonly Scalar[]) => Equality) | undefined;
}

export class Condition {
  readonly equality: Equality | undefined;

  constructor(
    private readonly bound: Bound,
    private readonly params: readonly Scalar[],
  ) {
    this.equality = bound.equality?.(params);
  }

  /** Null counts as false. */
  holds(event: CEPEvent): boolean {
    return this.bound.kernel.holds(scalarsOf(event), this.params, this.bound.constants);
  }
}

/** Compiles the conditions of one engine, in which a type's name means one list of fields. */
export class Conditions {
  private readonly heap = new Heap();
  private readonly bound = new Map<string, Bound>();
  private readonly kernels = new Map<Template, OneRow>();
  private templates = new Templates();

  constructor(private readonly functions: FunctionRegistry) {}

  compile(type: EventType, formula: string, given: ConditionParams = {}): Condition {
    const params = Object.keys(given).map((name): Field => ({ name, type: typeOfParam(name, given[name]) }));
    const values = params.map(({ name, type }) => parseValue(type, given[name], `param ${name}`));
    const key = JSON.stringify([type.name, formula, params]);
    let bound = this.bound.get(key);
    if (!bound) {
      if (this.bound.size >= MOST_REMEMBERED) this.bound.clear();
      this.bound.set(key, (bound = this.bind(type, formula, params)));
    }
    return new Condition(bound, values);
  }

  private bind(type: EventType, formula: string, params: Fields): Bound {
    const node = requireStateless(bindCondition(formula, scopeFor(type, params), this.functions), 'a condition');
    if (this.kernels.size >= MOST_REMEMBERED) {
      this.kernels.clear();
      this.templates = new Templates();
    }
    const { template, constants } = this.templates.formulaOf(node);
    let kernel = this.kernels.get(template);
    if (!kernel) this.kernels.set(template, (kernel = new OneRow(this.heap, template)));
    // A function of the user's that took an operator's name need not mean the same.
    const isShadowed = this.functions.userFunctions.some(({ name }) => name === 'eq' || name === 'and');
    return { kernel, constants, equality: isShadowed ? undefined : equalityIn(node, type.fields.length) };
  }
}

function typeOfParam(name: string, value: unknown): DataType {
  const type = value instanceof Date ? 'TIMESTAMP' : PARAM_TYPES[typeof value];
  if (type) return type;
  const expected = 'expected text, a number, a bigint, a boolean or a Date';
  throw new OrcaError('INVALID_OPTION', `param ${show(name)} is ${show(value)}: ${expected}`);
}

/** A bare name is a param if there is one, and else a field. `Type.name` and `event.name` are always fields. */
function scopeFor({ name: typeName, fields }: EventType, params: Fields): Scope {
  return {
    find(name, qualifier) {
      if (qualifier !== undefined && qualifier !== typeName && qualifier !== 'event') {
        throw new OrcaError('INVALID_FORMULA', `this condition sees only ${typeName}, not ${show(qualifier)}`);
      }
      const param = qualifier === undefined ? params.findIndex((each) => each.name === name) : -1;
      if (param >= 0) return { ...params[param], index: fields.length + param };
      const index = findColumn(fields, name);
      return index < 0 ? undefined : { index, name: fields[index].name, type: fields[index].type };
    },
    names: (qualifier) => namesOf(qualifier === undefined ? [...fields, ...params] : fields),
  };
}

/** Finds `field == value` among the parts that `&&` joins. */
function equalityIn(node: Node, fieldCount: number): Bound['equality'] {
  if (node.kind !== 'scalar') return undefined;
  if (node.name === 'and') return node.inputs.map((input) => equalityIn(input, fieldCount)).find(Boolean);
  if (node.name !== 'eq') return undefined;
  const isField = (input: Node): boolean => input.kind === 'column' && input.index < fieldCount;
  const [field, other] = isField(node.inputs[0]) ? node.inputs : node.inputs.toReversed();
  if (field.kind !== 'column' || !isField(field) || isField(other) || !haveKeys(field.type, other.type))
    return undefined;
  const [position, index] = [field.index, other.kind === 'column' ? other.index - fieldCount : -1];
  if (index >= 0) return (params) => ({ field: position, key: keyOf(params[index]) });
  const fixed = other.kind === 'constant' ? { field: position, key: keyOf(other.value) } : undefined;
  return fixed && (() => fixed);
}

/** True if values of the two types that compare equal have one key. */
function haveKeys(a: DataType, b: DataType): boolean {
  const isExact = (type: DataType): boolean => isInteger(type) || type === 'DOUBLE';
  return (isText(a) && isText(b)) || (isExact(a) && isExact(b)) || (a === b && (isTemporal(a) || isFloating(a)));
}
