import { Batch, openRuntime, type Schema } from 'orcastream';
import { createPartitionedTable } from 'orcastream/history';
import { adaBoostClassifier, loadModel, logisticRegression, ols, predict, type OlsModel } from 'orcastream/ml';
import { expectTypeOf } from 'vitest';

const orca = await (await openRuntime()).createCatalog('orca');
const SCHEMA = { sym: 'SYMBOL', a: 'DOUBLE', b: 'INT' } as const;
const stream = orca.createStreamGraph('types').source('in', SCHEMA);
const batch = Batch.fromRows(SCHEMA, []);

// Data at hand gives a model, and data that arrives gives a promise.
const line = ols(batch, 'b', 'a');
expectTypeOf(line).toEqualTypeOf<OlsModel<'a'>>();
expectTypeOf(ols([{ a: 1, b: 2 }], 'b', ['a'])).toEqualTypeOf<OlsModel<'a'>>();
expectTypeOf(ols(batch.toArrow(), 'b', 'a')).toEqualTypeOf<OlsModel<'a'>>();
expectTypeOf(ols([batch], 'b', 'a')).toEqualTypeOf<OlsModel<'a'>>();
expectTypeOf(ols(JSON.parse('[]'), 'b', 'a')).toEqualTypeOf<OlsModel<'a'>>();
expectTypeOf(ols(async () => batch, 'b', 'a')).toEqualTypeOf<Promise<OlsModel<'a'>>>();
const past = await createPartitionedTable(orca, 'past', SCHEMA, { partitionBy: 'b' });
expectTypeOf(ols(past, 'b', 'a')).toEqualTypeOf<Promise<OlsModel<'a'>>>();
expectTypeOf(ols(past.scan(), 'b', 'a')).toEqualTypeOf<Promise<OlsModel<'a'>>>();
expectTypeOf(ols(await orca.sql('from past'), 'b', 'a')).toEqualTypeOf<OlsModel<'a'>>();
expectTypeOf(ols(() => orca.sqlStream('from past'), 'b', 'a')).toEqualTypeOf<Promise<OlsModel<'a'>>>();

expectTypeOf(predict(line, batch)).toEqualTypeOf<number[]>();
expectTypeOf(predict(line, batch, { onBadRow: 'null' })).toEqualTypeOf<(number | null)[]>();

// The prediction flows through the chain, with its name and type.
const classifier = logisticRegression(batch, 'b', ['a', 'b']);
const scored = stream
  .predict(line)
  .predict(classifier, { outputColumn: 'label' })
  .predict(adaBoostClassifier(batch, 'b', 'a', 2), { outputColumn: 'p', probabilityOf: 1 });
expectTypeOf(scored.getOutputSchema()).toEqualTypeOf<{
  sym: 'SYMBOL';
  a: 'DOUBLE';
  b: 'INT';
  prediction: 'DOUBLE';
  label: 'INT';
  p: 'DOUBLE';
}>();
scored.reactiveStateEngine({ keyColumn: 'label', metrics: 'cumsum(p)' });

// A loaded model's features and kind are known at run time only.
const loaded = stream.predict(await loadModel('model.json')).sink('out');
expectTypeOf((await loaded.read()).toRows()[0].prediction).toEqualTypeOf<number | null>();
expectTypeOf(stream.predict(line, { outputColumn: String(1) }).getOutputSchema()).toEqualTypeOf<Schema>();
stream.reactiveStateEngine({ metrics: ['a'] }).predict(line);
stream.reactiveStateEngine({ metrics: { a: 'mavg(a, 3)' } }).predict(line);

// @ts-expect-error The stream lacks the feature.
stream.predict(ols(batch, 'b', 'c'));
// @ts-expect-error Text is no feature.
stream.predict(ols(batch, 'b', 'sym'));
// @ts-expect-error A misspelt option.
stream.predict(line, { outputColumn: 'p', onBadRows: 'fail' });
// @ts-expect-error A model must be awaited.
stream.predict(loadModel('model.json'));
