/** Checks the rules of a sparse engine. */
import { OrcaError, show } from '../../../base/errors.js';
import { misfit, parserOf } from '../../../data/parse-value.js';
import { findColumn, namesOf, type Fields } from '../../../data/schema.js';
import type { Scalar } from '../../../data/types.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindFormula } from '../../../formula/metrics.js';
import type { FunctionRegistry } from '../../../formula/registry.js';
import type { GivenRule } from '../options.js';
import { requireRowByRow } from '../row-formulas.js';
import { bindEach, textField, unknownField, type BoundRule } from './rule-list.js';
import { Templates, type Formula } from './template.js';

export interface SparseRule extends BoundRule {
  readonly name: string;
  /** One value for each key column. */
  readonly key: readonly Scalar[];
  readonly formula: Formula;
}

const OWN_FIELDS = ['formula', 'outputMetricKey'];

/** `isTaken` tells the names that the engine has already. */
export type SparseBinder = (rules: readonly GivenRule[], isTaken?: (name: string) => boolean) => SparseRule[];

export function sparseBinder(input: Fields, keyFields: Fields, functions: FunctionRegistry): SparseBinder {
  const scope = scopeOf(input);
  return (rules, isTaken) => {
    const templates = new Templates();
    const formulas = new Map<string, Formula>();
    const names = new Set<string>();
    return bindEach(rules, (given) => {
      const key = keyOf(given, keyFields);
      const name = textField(given, 'outputMetricKey');
      if (names.has(name) || isTaken?.(name)) {
        throw new OrcaError('ALREADY_EXISTS', 'another rule has this outputMetricKey, which must be unique');
      }
      names.add(name);
      const text = textField(given, 'formula');
      let formula = formulas.get(text);
      if (!formula) {
        const node = bindFormula(text, scope, functions);
        requireRowByRow([node]);
        formulas.set(text, (formula = templates.formulaOf(node)));
      }
      return { given, name, key, formula };
    });
  };
}

function keyOf(rule: GivenRule, keyFields: Fields): Scalar[] {
  const key = new Array<Scalar | undefined>(keyFields.length).fill(undefined);
  for (const field in rule) {
    if (OWN_FIELDS.includes(field) || rule[field] === undefined) continue;
    const position = findColumn(keyFields, field);
    if (position < 0) throw unknownField(field, [...namesOf(keyFields), ...OWN_FIELDS]);
    const { name, type } = keyFields[position];
    if (key[position] !== undefined) {
      throw new OrcaError('INVALID_OPTION', `the key field ${show(name)} is given twice, in different letter case`);
    }
    key[position] = parserOf(type)(rule[field]);
    if (key[position] === undefined) throw misfit(`key field ${show(name)}`, rule[field], type);
  }
  const missing = key.indexOf(undefined);
  if (missing < 0) return key as Scalar[];
  const remedy = 'Give the value to match, or null for the rows without one';
  throw new OrcaError('INVALID_OPTION', `the key field ${show(keyFields[missing].name)} is missing. ${remedy}`);
}
