import { Batch } from 'orcastream';
import { kernelRidge, predict } from 'orcastream/ml';
import { describe, expect, test } from 'vitest';
import { explain } from '../../src/cluster/plan/explain.js';
import { planCluster } from '../../src/cluster/plan/planner.js';
import { byKey, planOf, runInOneProcess, Simulator } from '../cluster/simulator.js';
import { crashImage, open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { FITS, sampleRows, SCHEMA, times } from './support.js';

const TRAINING = sampleRows(60);

/** Submits the table `in`, a chain, and the table `out`. */
async function start(chain, { submit, ...options } = {}) {
  const { runtime, orca } = await open(options);
  const graph = orca.createStreamGraph('g');
  const input = graph.source('in', SCHEMA);
  const output = chain(input).sink('out');
  await graph.submit(submit);
  const read = async (column = 'prediction') => (await runtime.idle(), valuesOf(output, column));
  return { runtime, orca, graph, input, output, read };
}

const scorer = (model, options) => (stream) => stream.predict(model, options).setEngineName('scorer');

describe('scoring', () => {
  test.each(Object.keys(FITS))('%s gives what predict gives, however the rows are cut', async (kind) => {
    const [model, rows] = [FITS[kind](TRAINING), sampleRows(40, 60)];
    const { input, output, read } = await start(scorer(model));
    await input.append(rows.slice(0, 1));
    await input.append(Batch.fromRows(SCHEMA, rows.slice(1)));
    expect(await read()).toEqual(predict(model, rows));
    expect(output.getOutputSchema()).toEqual({ ...SCHEMA, prediction: 'numClasses' in model ? 'INT' : 'DOUBLE' });
    expect(await read('b')).toEqual(rows.map(({ b }) => b));
  });

  test('a label and a probability can stand side by side', async () => {
    const model = FITS.logisticRegression(TRAINING);
    const { input, read } = await start((stream) =>
      stream.predict(model, { outputColumn: 'label' }).predict(model, { outputColumn: 'p', probabilityOf: 1 }),
    );
    await input.append(TRAINING);
    expect(await read('p')).toEqual(predict(model, TRAINING, { probabilityOf: 1 }));
    expect(await read('label')).toEqual((await read('p')).map((p) => Number(p > 0.5)));
  });

  test.each([
    ['a missing feature', () => [times(1, 'aa')], 'UNKNOWN_COLUMN', /predict: a feature of the model.*"aa".*"a"/],
    ['a feature that is text', () => [times(1, 'name')], 'INVALID_SCHEMA', /"name" is SYMBOL/],
    ['a taken name', () => [times(1), { outputColumn: 'A' }], 'INVALID_SCHEMA', /outputColumn/],
    ['a probability of a regression', () => [times(1), { probabilityOf: 1 }], 'INVALID_OPTION', /classifier/],
    ['an unknown option', () => [times(1), { outputColum: 'p' }], 'INVALID_OPTION', /"outputColumn"/],
    ['no model', () => [], 'INVALID_VALUE', /expected a model/],
    ['a promise', () => [Promise.resolve(times(1))], 'INVALID_VALUE', /a promise \(is an await missing/],
  ])('the builder refuses %s', async (_, args, code, message) => {
    const source = (await open()).orca.createStreamGraph('g').source('in', { a: 'DOUBLE', name: 'SYMBOL' });
    expect(() => source.predict(...args())).toThrow(orcaError(code, message));
  });

  test('a changelog keeps its updates', async () => {
    const { orca, runtime } = await open();
    const graph = orca.createStreamGraph('g');
    const input = graph.source('in', { b: 'INT', time: 'TIMESTAMP', a: 'DOUBLE' });
    input.changelogSink('log', { keyColumn: ['b', 'time'] });
    const metrics = { total: 'cumsum(prediction)' };
    const log = graph.sourceByName('log');
    const sums = log.predict(times(2)).reactiveStateEngine({ keyColumn: 'b', metrics }).sink('sums');
    const plain = log.reactiveStateEngine({ keyColumn: 'b', metrics: { total: 'cumsum(2 * a)' } }).sink('plain');
    await graph.submit();
    for (const [time, a] of [
      [0, 1],
      [1, 10],
      [1, 100],
    ])
      await input.append([{ b: 1, time, a }]);
    await runtime.idle();
    expect(await valuesOf(sums, 'total')).toEqual(await valuesOf(plain, 'total'));
    expect((await valuesOf(sums, 'total')).at(-1)).toBe(202);
  });

  test('a graph shows a summary of the model, and not its numbers', async () => {
    const { orca } = await start(scorer(FITS.kernelRidge(TRAINING)));
    expect(orca.getStreamGraphInfo('g').graph.nodes.find(({ type }) => type === 'predict').options.model).toEqual({
      modelName: 'kernelRidge',
      xColNames: ['a', 'b'],
      checksum: expect.stringMatching(/^[\da-f]{64}$/),
    });
  });
});

describe('a row that cannot be scored', () => {
  const ROWS = [{ a: 1, b: 1 }, { a: null, b: 1 }, { a: 1 }, { a: 9, b: 6 }];

  test.each(['logisticRegression', 'kernelRidge', 'adaBoostClassifier'])('is null by default in %s', async (kind) => {
    const model = FITS[kind](TRAINING);
    const { input, read } = await start(scorer(model));
    await input.append(ROWS);
    const [first, last] = predict(model, [ROWS[0], ROWS[3]]);
    expect(await read()).toEqual([first, null, null, last]);
  });

  test.each([
    [{}, [2, 0, null]],
    [{ nullAsZero: false }, [2, null, null]],
  ])('in ols, with %j', async (options, expected) => {
    const { input, read } = await start(scorer(times(2), options));
    await input.append([{ a: 1 }, { a: null }, { a: Number.MAX_VALUE }]);
    expect(await read()).toEqual(expected);
  });

  test('includes one with a negative feature for a chi-squared kernel', async () => {
    const { input, read } = await start(scorer(kernelRidge(TRAINING, 'y', 'a', { kernel: 'chi2' })));
    await input.append([{ a: -1 }, { a: 1 }]);
    expect(await read()).toEqual([null, expect.any(Number)]);
  });

  test('fails the graph on request', async () => {
    const { input, orca, runtime } = await start(scorer(FITS.logisticRegression(TRAINING), { onBadRow: 'fail' }));
    await input.append(ROWS);
    await runtime.idle().catch(() => {});
    expect(orca.getStreamGraphMeta('g').reason).toMatch(/predict "scorer".*row 1, column "a": it is null/);
  });

  test('that has failed the graph is scored once the program has a model that can', async () => {
    const [dir, options] = [temporaryDirectory(), { onBadRow: 'fail', nullAsZero: false }];
    const first = await start(scorer(times(1), options), { dir });
    for (const row of [{ a: 1 }, { b: 5 }]) await first.input.append([row]);
    await expect(first.read()).rejects.toEqual(orcaError('GRAPH_FAILED'));
    const { read } = await start(scorer(times(3, 'b'), options), { dir: crashImage(dir) });
    expect(await read()).toEqual([1, 15]);
  });
});

describe('a swap', () => {
  test('acts after the appends made before it, and may change the features', async () => {
    const { orca, input, read } = await start(scorer(times(2)));
    const row = [{ a: 1, b: 10 }];
    await Promise.all([input.append(row), orca.updateModel('scorer', times(3, 'b')), input.append(row)]);
    expect(await read()).toEqual([2, 30]);
    expect(orca.getModel('scorer')).toEqual(times(3, 'b'));
  });

  test.each([
    [() => times(3, 'c'), 'UNKNOWN_COLUMN', /"scorer", updateModel: a feature of the model/],
    [() => FITS.logisticRegression(TRAINING), 'INVALID_OPTION', /gives labels, and the output column is DOUBLE/],
    [() => ({ ...times(3), beta: [] }), 'INVALID_VALUE', /damaged: beta/],
  ])('that is refused changes nothing (%#)', async (model, code, message) => {
    const { orca, input, read } = await start(scorer(times(2)));
    await expect(orca.updateModel('scorer', model())).rejects.toEqual(orcaError(code, message));
    await input.append([{ a: 1 }]);
    expect(await read()).toEqual([2]);
  });

  test('is taken by a stopped graph, and outlives a crash before it starts again', async () => {
    const dir = temporaryDirectory();
    const first = await start(scorer(times(2)), { dir });
    await first.orca.stopStreamGraph('g');
    await first.orca.updateModel('scorer', times(3));
    const { orca } = await start(scorer(times(2)), { dir: crashImage(dir) });
    expect(orca.getModel('scorer')).toEqual(times(3));
  });

  test('reaches every copy of a parallel section, on worker threads too', async () => {
    const rows = Array.from({ length: 8 }, (_, b) => ({ a: 1, b }));
    const chain = (model) => (stream) => scorer(model)(stream.parallelize('b', 3, { threads: 'always' })).sync();
    const dir = temporaryDirectory();
    const first = await start(chain(times(2)), { dir });
    await first.input.append(rows);
    await first.orca.updateModel('scorer', times(3));
    await first.input.append(rows);
    await first.read();
    const { input, read } = await start(chain(times(5)), { dir: crashImage(dir) });
    await input.append(rows);
    expect(await read()).toEqual([2, 3, 5].flatMap((value) => rows.map(() => value)));
  });
});

describe('after a restart', () => {
  /** The running total shows which model scored each row when the steps were repeated. */
  const totalled = (model) => (stream) =>
    scorer(model)(stream).reactiveStateEngine({ metrics: { total: 'cumsum(prediction)' } });

  /** Scores a row by the model 1, swaps to 10, scores another, and ends. Gives the directory. */
  async function firstRun(end) {
    const dir = temporaryDirectory();
    const { orca, runtime, input, read } = await start(totalled(times(1)), { dir });
    await input.append([{ a: 1 }]);
    await orca.updateModel('scorer', times(10));
    await input.append([{ a: 1 }]);
    await read('total');
    if (end === 'stop') await runtime.close();
    return crashImage(dir);
  }

  async function nextRun(from, model) {
    const dir = crashImage(from);
    const { input, read, runtime } = await start(totalled(model), { dir });
    await input.append([{ a: 1 }]);
    return { totals: await read('total'), warnings: runtime.warnings, image: crashImage(dir) };
  }

  describe.each(['crash', 'stop'])('that follows a %s', (end) => {
    test('the same program keeps the swapped model', async () => {
      expect(await nextRun(await firstRun(end), times(1))).toMatchObject({ totals: [1, 11, 21], warnings: [] });
    });

    test('a program with another model scores only new rows by it, also after a further crash', async () => {
      const second = await nextRun(await firstRun(end), times(100));
      expect(second).toMatchObject({ totals: [1, 11, 111], warnings: [] });
      expect((await nextRun(second.image, times(100))).totals).toEqual([1, 11, 111, 211]);
      expect((await nextRun(second.image, times(1))).totals).toEqual([1, 11, 111, 112]);
    });
  });

  test("a rebuild of what follows scores the kept rows by the program's model", async () => {
    const chain = (window) => (stream) =>
      scorer(times(100))(stream)
        .reactiveStateEngine({ metrics: { total: `msum(prediction, ${window})` } })
        .setEngineName('sum');
    const dir = temporaryDirectory();
    const first = await start(chain(3), { dir });
    await first.orca.updateModel('scorer', times(10));
    await first.input.append([{ a: 1 }]);
    await first.runtime.close();
    const { input, read } = await start(chain(2), { dir, submit: { onChange: { sum: 'rebuild' } } });
    await input.append([{ a: 1 }]);
    expect(await read('total')).toEqual([null, 110]);
  });

  test('an engine without a name takes the new model too', async () => {
    const dir = temporaryDirectory();
    const first = await start((stream) => stream.predict(times(1)), { dir });
    await first.input.append([{ a: 1 }]);
    await first.read();
    const { input, read } = await start((stream) => stream.predict(times(2)), { dir: crashImage(dir) });
    await input.append([{ a: 1 }]);
    expect(await read()).toEqual([1, 2]);
  });

  test('a model with another type of output is a change of the engine', async () => {
    const [dir, classifier] = [temporaryDirectory(), FITS.logisticRegression(TRAINING)];
    const chain = (model) => (stream) => scorer(model)(stream).map(() => undefined, { schema: SCHEMA });
    await (await start(chain(times(1)), { dir })).runtime.close();
    await expect(start(chain(classifier), { dir: crashImage(dir) })).rejects.toEqual(
      orcaError('INCOMPATIBLE_STATE', /"scorer" has changed: its saved model no longer fits/),
    );
    const { orca } = await start(chain(classifier), { dir, submit: { onChange: 'reset' } });
    expect(orca.getModel('scorer')).toEqual(classifier);
  });
});

describe('on a cluster', () => {
  const build = (model) => (graph) =>
    graph
      .source('in', SCHEMA)
      .reactiveStateEngine({ keyColumn: 'b', metrics: { a: 'mavg(a, 2)', y: 'y' } })
      .predict(model)
      .reactiveStateEngine({ keyColumn: 'b', metrics: { late: 'cumsum(prediction)', y: 'y' } })
      .sink('out');

  test('it gives what one process gives, and needs no exchange of its own', async () => {
    const program = build(FITS.adaBoostClassifier(TRAINING));
    const events = [0, 20, 40].map((first) => ({ to: 'in', rows: sampleRows(20, first) }));
    const plan = await planOf(program);
    const job = new Simulator(plan, { options: { partitions: 3 } });
    await job.run(events);
    expect(byKey(job.rowsOf('out'), ['b'])).toEqual(byKey((await runInOneProcess(program, events)).out, ['b']));
    expect(explain(planCluster(plan, { partitions: 3 }))).toMatch(/: 1 stages?, 3 tasks/);
  });

  test('workers with different models have different definitions', async () => {
    const definitionOf = async (factor) => planCluster(await planOf(build(times(factor)))).definition;
    expect(await definitionOf(1)).toEqual(await definitionOf(1));
    expect(await definitionOf(1)).not.toEqual(await definitionOf(2));
  });
});
