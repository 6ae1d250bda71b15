import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadModel, predict, saveModel } from 'orcastream/ml';
import { describe, expect, test } from 'vitest';
import { expectClose } from '../support/close-to.js';
import { crashImage, open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { FITS, sampleRows, SCHEMA } from './support.js';

const FIXTURES = fileURLToPath(new URL('../fixtures/models-1', import.meta.url));
const stored = (name) => JSON.parse(readFileSync(join(FIXTURES, `${name}.json`), 'utf8'));

function fileWith(content) {
  const path = join(temporaryDirectory(), 'model.json');
  writeFileSync(path, content);
  return path;
}

describe.each(Object.keys(FITS))('%s', (kind) => {
  test('comes back from its file, and from JSON, as it was', async () => {
    const [rows, dir] = [sampleRows(30), join(temporaryDirectory(), 'new')];
    const model = FITS[kind](rows);
    await saveModel(FITS.ols(rows), join(dir, 'model.json'));
    await saveModel(model, join(dir, 'model.json'));
    expect([await loadModel(join(dir, 'model.json')), readdirSync(dir)]).toEqual([model, ['model.json']]);
    expect(predict(JSON.parse(JSON.stringify(model)), rows)).toEqual(predict(model, rows));
    expect(() => model.xColNames.push('c')).toThrow(TypeError);
  });

  test('of version 1 opens, and scores as it did', async () => {
    const { rows, [kind]: expected } = stored('predictions');
    expectClose(predict(await loadModel(join(FIXTURES, `${kind}.json`)), rows), expected, 1e-12);
  });
});

test('a graph that was stored with version 1 has its checkpointed and its journalled model', async () => {
  const { runtime, orca } = await open({ dir: crashImage(join(FIXTURES, 'directory')) });
  const first = await loadModel(join(FIXTURES, 'ols.json'));
  const graph = orca.createStreamGraph('g');
  const input = graph.source('in', SCHEMA);
  const output = input
    .predict(first, { outputColumn: 'checkpointed' })
    .setEngineName('checkpointed')
    .predict(first, { outputColumn: 'journalled' })
    .setEngineName('journalled')
    .sink('out');
  await graph.submit();
  const { rows, kernelRidge } = stored('predictions');
  await input.append(rows);
  await runtime.idle();
  for (const column of ['checkpointed', 'journalled']) expectClose(await valuesOf(output, column), kernelRidge, 1e-12);
});

describe('a file', () => {
  const text = () => JSON.stringify(stored('ols'));

  test('may be laid out anew, in another order or encoding', async () => {
    const reordered = JSON.stringify(Object.fromEntries(Object.entries(stored('ols')).reverse()), null, 2);
    for (const encoding of ['utf8', 'utf16le']) {
      const content = Buffer.from(`\ufeff${reordered.replaceAll('\n', '\r\n')}`, encoding);
      expect(await loadModel(fileWith(content))).toEqual(await loadModel(fileWith(text())));
    }
  });

  test.each([
    ['that is cut short', () => text().slice(0, -9), 'INVALID_FILE', /model\.json: it is damaged/],
    ['that is empty', () => '', 'INVALID_FILE', /damaged/],
    ['of something else', () => '[1]', 'INVALID_FILE', /expected a model/],
    ['with one digit changed', () => text().replace(/("beta":\[-?0\.)\d/, '$199'), 'INVALID_FILE', /checksum/],
    ['of a newer version', () => text().replace('"version":1', '"version":2'), 'INCOMPATIBLE_STATE', /2.*Upgrade/],
  ])('%s is refused', async (_, content, code, message) => {
    await expect(loadModel(fileWith(content()))).rejects.toEqual(orcaError(code, message));
  });

  test.each([
    ['ols', (model) => (model.modelName = 'forest'), /modelName/],
    ['ols', (model) => delete model.version, /version/],
    ['ols', (model) => (model.beta[1] = null), /beta\[1\]: expected number/],
    ['ols', (model) => (model.intercept = false), /beta should have 2 entries, and has 3/],
    ['ols', (model) => (model.xColNames = ['a', 'A']), /repeats a column/],
    ['logisticRegression', (model) => (model.numClasses = 3), /coefficients should have 3 rows/],
    ['logisticRegression', (model) => model.coefficients.pop(), /coefficients should have 3 entries/],
    ['kernelRidge', (model) => model.xFit[2].pop(), /each row of xFit/],
    ['kernelRidge', (model) => model.coefficients.pop(), /xFit should have/],
    ['adaBoostClassifier', ({ model }) => (model[0].left[0] = 0), /model\[0\] are no tree/],
    ['adaBoostClassifier', ({ model }) => (model[0].left[0] = -99), /no tree/],
    ['adaBoostClassifier', ({ model }) => (model[0].left[0] = model[0].right[0]), /no tree/],
    ['adaBoostClassifier', ({ model }) => (model[1].feature[0] = 2), /a feature that xColNames lacks/],
    ['adaBoostClassifier', ({ model }) => model[1].votes[0].pop(), /votes/],
  ])('of %s whose parts disagree is refused (%#)', async (kind, spoil, message) => {
    const model = { ...stored(kind), checksum: undefined };
    spoil(model);
    await expect(loadModel(fileWith(JSON.stringify(model)))).rejects.toEqual(orcaError('INVALID_FILE', message));
  });

  test('that is missing is NOT_FOUND, and a failed save leaves the old one', async () => {
    const path = fileWith(text());
    await expect(loadModel(`${path}x`)).rejects.toEqual(orcaError('NOT_FOUND', /model\.jsonx/));
    await expect(saveModel({ ...stored('ols'), beta: [] }, path)).rejects.toEqual(orcaError('INVALID_VALUE'));
    mkdirSync(`${path}.d`);
    await expect(saveModel(stored('ols'), `${path}.d`)).rejects.toEqual(orcaError('INVALID_OPTION', /folder/));
    expect(readFileSync(path, 'utf8')).toBe(text());
  });
});
