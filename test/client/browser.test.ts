import { fileURLToPath } from 'node:url';
import { createContext, runInContext } from 'node:vm';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { everyType } from '../files/support.js';
import { site, WEB_GLOBALS } from './support.js';

it('the built client bundles for a browser, and works there without Node and without eval', async () => {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL('../../dist/client.js', import.meta.url))],
    ...{ bundle: true, platform: 'browser', globalName: 'client', write: false, logLevel: 'error' },
  });
  expect(outputFiles[0].text).not.toContain('ZodError');

  const batch = everyType();
  const { url, local } = await site({ schema: batch.schema });
  await local.append(batch);
  const globals = Object.fromEntries(WEB_GLOBALS.map((name) => [name, globalThis[name]]));
  const page = createContext({ ...globals, url }, { codeGeneration: { strings: false } });
  const script = `(async () => {
    const server = client.connect(url);
    const table = server.catalog('orca').table('t');
    const subscription = table.subscribe();
    await table.append((await table.read()).toRows());
    const { value } = await subscription.next();
    await server.close();
    return JSON.stringify(value);
  })()`;
  expect(await runInContext(`${outputFiles[0].text};${script}`, page)).toBe(JSON.stringify(batch));
});
