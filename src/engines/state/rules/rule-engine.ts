import { z } from 'zod';
import { messageOf, OrcaError, show, within } from '../../../base/errors.js';
import { optionsOf, parseOptions, requireOption, textsOption } from '../../../base/options.js';
import { Batch } from '../../../data/batch.js';
import { parseValue } from '../../../data/parse-value.js';
import { checkFields, type Field, type Fields } from '../../../data/schema.js';
import type { Scalar } from '../../../data/types.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindCondition } from '../../../formula/metrics.js';
import type { FunctionRegistry } from '../../../formula/registry.js';
import { Causes } from '../../common/causes.js';
import { columnsOption, selectColumns, selectKeys, type Selection } from '../../common/columns.js';
import type { Engine, EngineKind } from '../../engine.js';
import { requireStateless } from '../row-formulas.js';
import { RuleSets, type RuleKey, type RuleSet } from './rule-sets.js';
import { Templates } from './template.js';

type Callback = (row: object) => unknown;

const ruleKey = z.union([z.string(), z.int(), z.bigint(), z.null()], 'expected text, an integer or null');
const ruleOptions = optionsOf({
  ruleSets: z.array(optionsOf({ key: ruleKey, rules: textsOption })),
  outputColumns: columnsOption,
  policy: z.enum(['shortcut', 'all']).default('shortcut'),
  ruleSetColumn: z.string().optional(),
  callback: z.custom<Callback>((callback) => typeof callback === 'function', 'expected a function').optional(),
});
const updateArguments = optionsOf({ key: ruleKey, rules: textsOption });
const updateOptions = optionsOf({ add: z.boolean().default(false) });
const deleteArguments = optionsOf({ key: ruleKey });

type RuleOptions = z.output<typeof ruleOptions>;
type GivenSet = Pick<RuleSet, 'key' | 'rules'>;

interface RulePlan extends Pick<RuleOptions, 'policy' | 'callback'> {
  readonly fields: Fields;
  readonly copied: Selection;
  readonly key: Selection;
  readonly sets: readonly RuleSet[];
  bind(sets: readonly GivenSet[]): RuleSet[];
}

export const ruleEngine: EngineKind<RuleOptions> = {
  name: 'ruleEngine',
  options: ruleOptions,
  plan({ ruleSets, outputColumns, policy, ruleSetColumn, callback }, [{ fields: input }], functions) {
    const copied = selectColumns(input, 'outputColumns', outputColumns);
    const key = selectKeys(input, 'ruleSetColumn', ruleSetColumn === undefined ? [] : [ruleSetColumn]);
    const fields = checkFields(
      [...copied.fields, { name: 'rule', type: policy === 'all' ? 'BOOL[]' : 'INT' }],
      'The engine adds a column "rule" to outputColumns.',
    );
    const bind: RulePlan['bind'] = (sets) => bindSets(sets, input, key.fields.at(0), functions);
    const sets = bind(ruleSets);
    requireOption(
      sets.some(({ id }) => id === null),
      'option ruleSets needs a default set, whose key is null',
    );
    const plan = { fields, copied, key, sets, bind, policy };
    const muted = { fields, create: () => createRuleEngine(plan) };
    return { fields, muted, create: () => createRuleEngine({ ...plan, callback }) };
  },
};

function idOf(key: RuleKey, column: Field | undefined): Scalar {
  if (column) return parseValue(column.type, key, `a key for column ${show(column.name)}`);
  return typeof key === 'number' ? BigInt(key) : key === '' ? null : key;
}

function bindSets(
  sets: readonly GivenSet[],
  input: Fields,
  column: Field | undefined,
  functions: FunctionRegistry,
): RuleSet[] {
  const scope = scopeOf(input);
  const templates = new Templates();
  const ids = new Set<Scalar>();
  return sets.map(({ key, rules }) => {
    const id = idOf(key, column);
    const place = id === null ? 'the default rule set' : `rule set ${show(key)}`;
    requireOption(!ids.has(id), `${place} is given twice`);
    ids.add(id);
    const formulas = rules.map((rule, i) =>
      within(`${place}, rule ${i}`, () =>
        templates.formulaOf(requireStateless(bindCondition(rule, scope, functions), 'a rule')),
      ),
    );
    return { key, id, rules, formulas };
  });
}

function createRuleEngine(plan: RulePlan): Engine {
  const { fields, copied, key, policy } = plan;
  const column = key.fields.at(0);
  const notify = plan.callback && notifier(plan.callback);
  let sets = new RuleSets(column?.type, plan.sets);
  const tidy = (): void => {
    if (sets.isWasteful) sets = new RuleSets(column?.type, sets.all());
  };
  const givenSets = (): GivenSet[] => sets.all().map(({ key, rules }) => ({ key, rules: [...rules] }));
  const causes = new Causes();
  return {
    causes: causes.get,
    push({ columns, length }) {
      causes.note(length);
      const verdicts = sets[policy === 'all' ? 'allResults' : 'firstFailures'](columns, key.of(columns), length);
      const output = new Batch(fields, [...copied.of(columns), verdicts]);
      notify?.(output);
      return output;
    },
    commands: {
      updateRule(key: unknown, rules: unknown, options: unknown) {
        const [set] = plan.bind([parseOptions(updateArguments, { key, rules })]);
        const old = parseOptions(updateOptions, options).add ? sets.find(set.id) : undefined;
        sets.put(
          old ? { ...old, rules: [...old.rules, ...set.rules], formulas: [...old.formulas, ...set.formulas] } : set,
        );
        tidy();
      },
      deleteRule(key: unknown) {
        const id = idOf(parseOptions(deleteArguments, { key }).key, column);
        const existed = id !== null && sets.delete(id);
        tidy();
        return existed;
      },
    },
    queries: { getRules: () => ({ ruleSets: givenSets(), policy }) },
    size: () => sets.size(),
    save: givenSets,
    load(saved) {
      sets = new RuleSets(column?.type, plan.bind(saved as GivenSet[]));
    },
  };
}

/** An engine cannot wait, so a promise of the callback's that rejects fails the next batch. */
function notifier(callback: Callback): (output: Batch) => void {
  let failure: OrcaError | undefined;
  const fail = (cause: unknown): void => {
    failure ??= new OrcaError('USER_FUNCTION_FAILED', `the callback failed: ${messageOf(cause)}`, { cause });
  };
  return (output) => {
    for (const row of output.toRows()) {
      if (failure) break;
      try {
        const result = callback(row);
        if (result instanceof Promise) result.catch(fail);
      } catch (error) {
        fail(error);
      }
    }
    if (failure) throw failure;
  };
}
