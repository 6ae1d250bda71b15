import { expect, test } from 'vitest';
import { refused, site } from '../client/support.js';
import { valuesOf } from '../support/runtime.js';
import { times } from './support.js';

async function served(options) {
  const { orca, remote, url } = await site(options);
  const graph = orca.createStreamGraph('g');
  const input = graph.source('in', { a: 'DOUBLE' });
  const output = input.predict(times(1)).setEngineName('scorer').sink('out');
  await graph.submit();
  const rules = async () => (await fetch(`${url}/v1/catalogs/orca/engines/scorer/rules`)).json();
  return { orca, remote, input, output, rules };
}

test('a client swaps the model, and reads it back', async () => {
  const { remote, input, output, rules } = await served({ serveOptions: { limits: { requestBytes: 100 } } });
  const before = await rules();
  await input.append([{ a: 1 }]);
  await remote.updateModel('scorer', times(2));
  await expect(remote.updateModel('scorer', times(3, 'b'))).rejects.toMatchObject(refused('UNKNOWN_COLUMN'));
  await expect(remote.updateModel('scorer', { ...times(3), checksum: before.model.checksum })).rejects.toMatchObject(
    refused('INVALID_VALUE', /checksum/),
  );
  await input.append([{ a: 1 }]);
  await output.subscribe({ offset: 1 }).poll(60_000);
  expect(await valuesOf(output, 'prediction')).toEqual([1, 2]);
  expect(await remote.getModel('scorer')).toEqual(times(2));
  expect(await rules()).toEqual({
    type: 'predict',
    model: { modelName: 'ols', xColNames: ['a'], checksum: expect.not.stringMatching(before.model.checksum) },
  });
});

test('a model over the limit of a command is refused', async () => {
  const { remote } = await served({ serveOptions: { limits: { commandBytes: 100 } } });
  await expect(remote.updateModel('scorer', times(2))).rejects.toMatchObject(refused('LIMIT_EXCEEDED', /commandBytes/));
});
