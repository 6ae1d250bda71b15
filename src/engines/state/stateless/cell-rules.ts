/** Checks the rules of a stateless engine, in the table form and in the dictionary form. */
import { z } from 'zod';
import { OrcaError, show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { misfit } from '../../../data/parse-value.js';
import { findColumn, type Fields } from '../../../data/schema.js';
import { isText, type Scalar } from '../../../data/types.js';
import { fromText, toText } from '../../../formula/arithmetic/text-casts.js';
import type { ScopeColumn } from '../../../formula/bind/scope.js';
import { bindFormula } from '../../../formula/metrics.js';
import type { FunctionRegistry } from '../../../formula/registry.js';
import type { GivenRule } from '../options.js';
import { requireStateless } from '../row-formulas.js';
import { bindEach, textField, unknownField, type BoundRule } from '../rules/rule-list.js';
import { Templates, type Formula } from '../rules/template.js';

export type Range = readonly [low: number, high: number];

export interface CellRule extends BoundRule {
  /** The id of the cell that it sets. */
  readonly cell: string;
  /** That id as the output's key columns hold it. */
  readonly key: readonly Scalar[];
  /** Its column `i` is the cell `reads[i]`. */
  readonly formula: Formula;
  readonly reads: readonly string[];
  readonly triggerOn: string | undefined;
  readonly filter: Range | undefined;
}

export const SEPARATOR = ':';

const TABLE_FIELDS = ['outputMetricKey', 'formula', 'triggerOn', 'filter'];
const DICTIONARY_FIELDS = ['outputName', 'formula', 'triggerOn', 'filter'];
const RANGE = 'two numbers [low, high], with low <= high';

function isRange(value: unknown): value is Range {
  if (!Array.isArray(value) || value.length !== 2) return false;
  const [low, high] = value as unknown[];
  return typeof low === 'number' && typeof high === 'number' && low <= high;
}

export const rangeOption = z.custom<Range>(isRange, `expected ${RANGE}`).transform(([low, high]): Range => [low, high]);

/** A formula with what it calls each cell that it reads: a variable, or the id in quotes. */
interface CellFormula {
  readonly formula: Formula;
  readonly mentions: readonly { readonly text: string; readonly isVariable: boolean }[];
}

export type CellBinder = (rules: readonly GivenRule[]) => CellRule[];

/** `keyFields` are the output's key columns, and `filter` is for the rules that have none. */
export function cellBinder(keyFields: Fields, filter: Range | undefined, functions: FunctionRegistry): CellBinder {
  return (rules) => {
    const templates = new Templates();
    const formulas = new Map<string, CellFormula>();
    return bindEach(rules, (given) => {
      const idField = given.outputName === undefined ? 'outputMetricKey' : 'outputName';
      requireOption(given[idField] !== undefined, 'a rule needs the field outputMetricKey or outputName');
      const variables = variablesOf(given, idField);
      const text = textField(given, 'formula');
      const signature = JSON.stringify([text, ...variables.keys()]);
      let bound = formulas.get(signature);
      if (!bound) formulas.set(signature, (bound = bindCells(text, [...variables.keys()], templates, functions)));
      return {
        given,
        cell: idOf(given[idField], idField),
        key: keyOf(given[idField], idField, keyFields),
        formula: bound.formula,
        reads: bound.mentions.map(({ text, isVariable }) => (isVariable ? variables.get(text)! : text)),
        triggerOn: isAbsent(given.triggerOn) ? undefined : idOf(given.triggerOn, 'triggerOn'),
        filter: isAbsent(given.filter) ? filter : rangeOf(given.filter),
      };
    });
  };
}

function isAbsent(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}

function rangeOf(value: unknown): Range {
  if (isRange(value)) return value;
  throw new OrcaError('INVALID_OPTION', `filter is ${show(value)}: expected ${RANGE}`);
}

/** The cell of each variable. The table form has none. */
function variablesOf(rule: GivenRule, idField: string): Map<string, string> {
  const own = idField === 'outputName' ? DICTIONARY_FIELDS : TABLE_FIELDS;
  const variables = new Map<string, string>();
  for (const field in rule) {
    if (own.includes(field) || rule[field] === undefined) continue;
    if (own === TABLE_FIELDS) throw unknownField(field, own);
    variables.set(field, idOf(rule[field], field));
  }
  return variables;
}

function partsOf(id: unknown, field: string): string[] {
  const parts: unknown[] = Array.isArray(id) ? id : [id];
  const isPart = (part: unknown): part is string | number | bigint | null =>
    part === null || typeof part === 'string' || typeof part === 'number' || typeof part === 'bigint';
  if (!isAbsent(id) && parts.length > 0 && parts.every(isPart)) return parts.map((part) => String(part ?? ''));
  throw new OrcaError(
    'INVALID_OPTION',
    `${field} is ${show(id)}: expected a cell id, as text or an array of its parts`,
  );
}

export function idOf(id: unknown, field: string): string {
  return typeof id === 'string' && id !== '' ? id : partsOf(id, field).join(SEPARATOR);
}

function keyOf(id: unknown, field: string, keyFields: Fields): Scalar[] {
  let parts = partsOf(id, field);
  if (keyFields.length === 1) parts = [parts.join(SEPARATOR)];
  else if (parts.length !== keyFields.length) parts = parts.join(SEPARATOR).split(SEPARATOR);
  if (parts.length !== keyFields.length) {
    const counts = `the id has ${parts.length} part(s), but the output has ${keyFields.length} key columns`;
    throw new OrcaError('INVALID_OPTION', `${counts}. Join the parts with ":", or give them as an array`);
  }
  return keyFields.map(({ name, type }, i) => {
    if (parts[i] === '') return null;
    if (isText(type)) return parts[i];
    // A cast reads "7x" as 7, and the output would then name another cell than the rule's.
    const value = fromText(type, parts[i]);
    if (value !== null && toText(type, value) === parts[i]) return value;
    throw misfit(`the id's part for column ${show(name)}`, parts[i], type);
  });
}

function bindCells(
  text: string,
  variables: readonly string[],
  templates: Templates,
  functions: FunctionRegistry,
): CellFormula {
  const fields = variables.map((name) => ({ name, type: 'DOUBLE' as const }));
  const mentions: CellFormula['mentions'][number][] = [];
  const mention = (name: string, isVariable: boolean): ScopeColumn => {
    const known = mentions.findIndex((other) => other.text === name && other.isVariable === isVariable);
    return { index: known >= 0 ? known : mentions.push({ text: name, isVariable }) - 1, name, type: 'DOUBLE' };
  };
  const node = bindFormula(
    text,
    {
      find(name, qualifier) {
        const index = qualifier === undefined ? findColumn(fields, name) : -1;
        return index < 0 ? undefined : mention(variables[index], true);
      },
      names: () => [...variables],
      findQuoted: (id) => mention(id, false),
    },
    functions,
  );
  return { formula: templates.formulaOf(requireStateless(node, 'a rule')), mentions };
}
