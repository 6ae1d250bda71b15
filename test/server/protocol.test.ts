import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import fc from 'fast-check';
import { createPartitionedTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { FrameDecoder, frameHead, pathOf, ROUTES } from '../../src/protocol/index.js';
import { SCHEMAS } from '../../src/protocol/schemas/index.js';
import { times } from '../ml/support.js';
import { temporaryDirectory } from '../support/runtime.js';
import { start } from './support.js';

test('frames come out whole, wherever the chunks end', () => {
  const bodies = fc.array(fc.tuple(fc.string({ unit: 'binary' }), fc.nat(3)), { maxLength: 5 });
  fc.assert(
    fc.property(fc.constantFrom('arrow', 'json'), bodies, fc.array(fc.nat(300)), (form, given, cuts) => {
      const frames = given.map(([cursor, words], nextOffset) => ({
        frame: { type: 'rows', nextOffset, cursor },
        arrow: form === 'arrow' && words > 0 ? new Uint8Array(8 * words).fill(10) : undefined,
      }));
      const bytes = Buffer.concat(
        frames.flatMap(({ frame, arrow = new Uint8Array() }) =>
          form === 'json' ? [Buffer.from(`${JSON.stringify(frame)}\n`)] : [frameHead(frame, arrow.length), arrow],
        ),
      );
      const ends = [...cuts.toSorted((a, b) => a - b), Infinity];
      const decoder = new FrameDecoder(form);
      const decoded = ends.flatMap((end, i) => decoder.push(bytes.subarray(ends[i - 1] ?? 0, end)));
      expect(decoded).toEqual(frames.map(({ frame, arrow }) => ({ ...frame, arrow })));
    }),
  );
});

test('what a client imports of the protocol needs neither zod nor Node', async () => {
  const options = { bundle: true, write: false, metafile: true, platform: 'browser' };
  const { metafile } = await build({ entryPoints: ['src/protocol/index.ts'], ...options });
  expect(Object.keys(metafile.inputs).filter((path) => !path.startsWith('src/protocol/'))).toEqual([]);
});

test('every answer has exactly the fields of its schema', async () => {
  const { orca, call, append } = await start({ runtimeOptions: { dir: temporaryDirectory() } });
  const graph = orca.createStreamGraph('g');
  const rules = { ruleSetColumn: 'n', ruleSets: [{ key: null, rules: ['n > 0'] }], outputColumns: ['n'] };
  graph.source('t', { n: 'INT' }).ruleEngine(rules).setEngineName('e').sink('out');
  graph.sourceByName('t').predict(times(1, 'n')).setEngineName('m').sink('scores');
  await graph.submit();
  await append([{ n: 1 }]);
  const partitionBy = { column: 'n', type: 'RANGE', boundaries: [0, null] };
  await (await createPartitionedTable(orca, 't', { n: 'INT' }, { partitionBy })).append([{ n: 1 }]);
  await createPartitionedTable(orca, 'days', { day: 'DATE' }, { partitionBy: 'day' });
  const copy = orca.createStreamGraph('copy');
  copy.source('days', { day: 'DATE' }).sink('copied');
  await copy.submit();
  const range = { graph: 'copy', from: '2024-03-01', to: '2024-03-02', createTables: true };
  const backfill = (await call('POST', pathOf('startBackfill', { catalog: 'orca' }), range)).body.id;
  const names = { catalog: 'orca', table: 't', graph: 'g', backfill };
  for (const [name, { method }] of Object.entries(ROUTES).filter(([, { method }]) => method === 'GET')) {
    const engine = name === 'getModel' ? 'm' : 'e';
    const { status, body } = await call(method, pathOf(name, { ...names, engine }));
    expect([status, SCHEMAS[name].response.parse(body)], name).toEqual([200, body]);
  }
});

test('the OpenAPI description has every route, and schemas that accept and refuse as the server does', async () => {
  const { body } = await (await start()).call('GET', '/v1/openapi.json');
  for (const [name, { path, method }] of Object.entries(ROUTES)) {
    expect(body.paths[path][method.toLowerCase()].operationId).toBe(name);
  }
  for (const [, target] of JSON.stringify(body).matchAll(/"\$ref":"([^"]*)"/g)) {
    expect(body).toHaveProperty(target.split('/').slice(1));
  }
  const { schema } = body.paths['/v1/catalogs'].post.requestBody.content['application/json'];
  const accepts = (value) => z.fromJSONSchema(schema).safeParse(value).success;
  expect([{ name: 'a' }, {}, { name: 'a', more: 1 }].map(accepts)).toEqual([true, false, false]);
});

test('the docs list every route with its token, and every limit', async () => {
  const protocol = readFileSync('docs/protocol.md', 'utf8').replace(/ +/g, ' ');
  for (const { method, path, access } of Object.values(ROUTES)) {
    const short = path.replace('/v1/catalogs/{catalog}', 'C');
    expect(protocol).toContain(`| \`${method} ${short}\` | ${access === 'open' ? 'none' : access} |`);
  }
  const { limits } = (await (await start()).call('GET', '/v1/info')).body;
  for (const name of Object.keys(limits)) expect(readFileSync('docs/server.md', 'utf8')).toContain(`| \`${name}\``);
});
