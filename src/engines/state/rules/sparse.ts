import type { z } from 'zod';
import { optionsOf, parseOptions, requireOption, textsOption } from '../../../base/options.js';
import { Batch } from '../../../data/batch.js';
import { takeColumn } from '../../../data/column-rows.js';
import { checkFields, type Fields } from '../../../data/schema.js';
import { Causes } from '../../common/causes.js';
import { columnsOption, selectColumns, selectKeys, type Selection } from '../../common/columns.js';
import type { Engine, EngineKind } from '../../engine.js';
import { copyRule, rulesOption, someColumnsOption } from '../options.js';
import type { SavedPool } from './formula-pool.js';
import { RuleBook } from './rule-book.js';
import { loadRules, saveRules, type SavedRules } from './rule-list.js';
import { sparseBinder, type SparseBinder, type SparseRule } from './sparse-rules.js';

const sparseOptions = optionsOf({
  metrics: rulesOption,
  keyColumn: someColumnsOption,
  extraColumn: columnsOption.optional(),
});
const addArguments = optionsOf({ metrics: rulesOption });
const deleteArguments = optionsOf({ outputMetricKey: textsOption });

const VALUE_FIELDS: Fields = [
  { name: 'outputMetricKey', type: 'STRING' },
  { name: 'outputValue', type: 'DOUBLE' },
];

interface SparsePlan {
  readonly fields: Fields;
  readonly key: Selection;
  readonly extra: Selection;
  readonly rules: readonly SparseRule[];
  readonly bind: SparseBinder;
}

export const sparseReactiveStateEngine: EngineKind<z.output<typeof sparseOptions>> = {
  name: 'sparseReactiveStateEngine',
  options: sparseOptions,
  plan(options, [{ fields: input }], functions) {
    const key = selectKeys(input, 'keyColumn', options.keyColumn);
    const extra = selectColumns(input, 'extraColumn', options.extraColumn);
    const fields = checkFields(
      [...key.fields, ...extra.fields, ...VALUE_FIELDS],
      'The output has the key columns, the extra columns, outputMetricKey and outputValue.',
    );
    requireOption(
      key.fields.every(({ name }) => name !== 'formula'),
      'option keyColumn: a rule has a field "formula" of its own. Rename that column first',
    );
    const bind = sparseBinder(input, key.fields, functions);
    const plan = { fields, key, extra, bind, rules: bind(options.metrics) };
    return { fields, create: () => createSparse(plan) };
  },
};

function createSparse({ fields, key, extra, rules: planned, bind }: SparsePlan): Engine {
  let book = new RuleBook(key.fields, planned);
  const rebuild = (rules: readonly SparseRule[], state: SavedPool): void => {
    book = new RuleBook(key.fields, rules);
    book.pool.load(state);
  };
  const causes = new Causes();
  return {
    causes: causes.get,
    push({ columns, length }) {
      const keyColumns = key.of(columns);
      const answers = book.answer(columns, keyColumns, length);
      if (!answers) return undefined;
      causes.note(answers.rows);
      const copied = [...keyColumns, ...extra.of(columns)].map((column) => takeColumn(column, answers.rows));
      return new Batch(fields, [...copied, ...answers.columns]);
    },
    commands: {
      addSparseReactiveMetrics(metrics: unknown) {
        book.add(bind(parseOptions(addArguments, { metrics }).metrics, (name) => book.has(name)));
      },
      deleteSparseReactiveMetric(outputMetricKey: unknown) {
        const names = new Set(parseOptions(deleteArguments, { outputMetricKey }).outputMetricKey);
        const deleted = [...names].filter((name) => book.delete(name));
        if (book.pool.isWasteful) rebuild(book.rules(), book.pool.save());
        return deleted.length === names.size;
      },
    },
    queries: { getSparseReactiveMetrics: () => book.rules().map(({ given }) => copyRule(given)) },
    size: () => book.size(),
    save: () => [saveRules(book.rules(), planned), book.pool.save()],
    load(saved) {
      const [rules, state] = saved as [SavedRules, SavedPool];
      rebuild(loadRules(rules, planned, bind), state);
    },
  };
}
