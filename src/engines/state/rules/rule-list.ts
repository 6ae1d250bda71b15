/** What the engines whose rules are objects share: naming a rule in an error, and saving a list of rules. */
import { locate, OrcaError, show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { suggest } from '../../../base/suggest.js';
import type { GivenRule } from '../options.js';

export interface BoundRule {
  readonly given: GivenRule;
}

/** Binds each rule, and says in an error which one it was. */
export function bindEach<Rule>(rules: readonly GivenRule[], bind: (rule: GivenRule) => Rule): Rule[] {
  return rules.map((rule, position) => {
    try {
      return bind(rule);
    } catch (error) {
      const name = rule.outputMetricKey ?? rule.outputName;
      throw locate(`metrics[${position}]${name ? `, rule ${show(name)}` : ''}`, error);
    }
  });
}

export function unknownField(field: string, valid: readonly string[]): OrcaError {
  return new OrcaError('INVALID_OPTION', `unknown field ${show(field)}. ${suggest(field, valid)}`);
}

export function textField(rule: GivenRule, field: string): string {
  const value = rule[field];
  if (typeof value === 'string' && value !== '') return value;
  requireOption(value !== undefined, `the field ${field} is missing`);
  throw new OrcaError('INVALID_OPTION', `the field ${field} must be text that is not empty, but is ${show(value)}`);
}

/** A rule of the plan is its position there, so a checkpoint holds no text for it and loading does not bind it again. */
export type SavedRules = readonly (number | GivenRule)[];

/** `rules` are those of `planned` that remain, in their order, and then the rules added since. */
export function saveRules(rules: readonly BoundRule[], planned: readonly BoundRule[]): SavedRules {
  let position = 0;
  return rules.map((rule) => {
    while (position < planned.length && planned[position] !== rule) position++;
    return position < planned.length ? position : rule.given;
  });
}

export function loadRules<Rule>(
  saved: SavedRules,
  planned: readonly Rule[],
  bind: (rules: readonly GivenRule[]) => Rule[],
): Rule[] {
  const kept = saved.filter((rule) => typeof rule === 'number').map((position) => planned[position]);
  return kept.concat(bind(saved.filter((rule) => typeof rule !== 'number')));
}
