import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import * as h5 from 'h5wasm/node';
import { Batch } from 'orcastream';
import { connect } from 'orcastream/client';
import { saveFile } from 'orcastream/files';
import { createPartitionedTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { UPLOAD_MEDIA } from '../../src/protocol/index.js';
import { orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { as, ORCA, refusal, SOON, start } from './support.js';

const SCHEMA = { col_0: 'INT' } as const;
const ROWS = `${ORCA}/history/h/rows`;

async function startHistory(options = {}) {
  const dir = temporaryDirectory();
  const started = await start({ runtimeOptions: { dir }, ...options });
  const history = await createPartitionedTable(started.orca, 'h', SCHEMA, { partitionBy: 'col_0' });
  const spooled = () => readdirSync(dir).filter((name) => name.endsWith('.tmp'));
  const remote = connect(started.server.url).catalog('orca').loadTable('h');
  return { ...started, history, spooled, remote, stored: () => valuesOf(history, 'col_0') };
}

async function hdf5(path, fill) {
  await h5.ready;
  const file = new h5.File(path, 'w');
  fill(file);
  file.close();
  return readFileSync(path);
}

test('a file of each format is loaded', async () => {
  const { call, stored, spooled } = await startHistory();
  for (const [n, [format, type]] of Object.entries(UPLOAD_MEDIA).entries()) {
    const path = join(temporaryDirectory(), `rows.${format}`);
    if (format === 'hdf5') await hdf5(path, (file) => file.create_dataset({ name: 'd', data: Int32Array.of(n) }));
    else await saveFile(Batch.fromRows(SCHEMA, [{ col_0: n }]), path);
    const answer = await call('POST', ROWS, gzipSync(readFileSync(path)), {
      'content-type': type,
      'content-encoding': 'gzip',
    });
    expect(answer.body).toEqual({ rows: 1, partitions: 1, duplicate: false });
  }
  expect(await stored()).toEqual([0, 1, 2, 3, 4, 5, 6]);
  expect(spooled()).toEqual([]);
});

test('an HDF5 file cannot make the server read another file', async () => {
  const { remote, stored } = await startHistory();
  const [own, sent] = ['own.h5', 'sent.h5'].map((name) => join(temporaryDirectory(), name));
  await hdf5(own, (file) => file.create_dataset({ name: 'd', data: Int32Array.of(7) }));
  const linked = await hdf5(sent, (file) => file.create_external_link(own, '/d', 'd'));
  await expect(remote.upload(linked, { format: 'hdf5', dataset: 'd' })).rejects.toEqual(orcaError('INVALID_VALUE'));
  // The rows of this dataset are the first bytes of the file that it names, package.json in the working directory.
  const external = readFileSync(new URL('../fixtures/external-storage.h5', import.meta.url));
  await expect(remote.upload(external, { format: 'hdf5' })).rejects.toEqual(
    orcaError('INVALID_VALUE', /refers to other files/),
  );
  expect(await stored()).toEqual([]);
  const damaged = Buffer.from(
    readFileSync(own).toString('latin1').replace('OHDR', 'none').replace('TREE', 'none'),
    'latin1',
  );
  await expect(remote.upload(damaged, { format: 'hdf5' })).rejects.toEqual(
    orcaError('INVALID_VALUE', /cannot be read/),
  );
  await remote.upload(readFileSync(own), { format: 'hdf5' });
  expect(await stored()).toEqual([7]);
});

test('a bad upload is refused without the path of its file, and stores nothing', async () => {
  const { call, stored, spooled } = await startHistory({ limits: { uploadBytes: 100 } });
  const parquet = { 'content-type': UPLOAD_MEDIA.parquet };
  const refusals = [
    [ROWS, 'col_0\n1\nx\n', as('csv'), refusal(400, 'INVALID_VALUE', /^history table "h": line 3, column "col_0"/)],
    [
      ROWS,
      'PAR1 and no more',
      parquet,
      refusal(400, 'INVALID_VALUE', /^history table "h": the body has no Parquet footer/),
    ],
    [ROWS, '1\n'.repeat(51), as('csv'), refusal(413, 'LIMIT_EXCEEDED', /limits.uploadBytes/)],
    [
      ROWS,
      gzipSync('1\n'.repeat(51)),
      { ...as('csv'), 'content-encoding': 'gzip' },
      refusal(413, 'LIMIT_EXCEEDED', /decompressed/),
    ],
    [ROWS, '1', { 'content-type': 'text/plain' }, refusal(415, 'UNSUPPORTED', /parquet/)],
    [`${ROWS}?dataset=d`, '', parquet, refusal(400, 'INVALID_OPTION', /dataset is for hdf5/)],
    [`${ROWS}?partitions=col_0_value=1`, 'col_0\n1\n', as('csv'), refusal(400, 'INVALID_OPTION', /for a replace/)],
    [
      `${ROWS}?mode=replace&partitions={"col_0":2}`,
      'col_0\n1\n',
      as('csv'),
      refusal(400, 'INVALID_VALUE', /not among/),
    ],
    [`${ROWS}?mode=replace&partitions={}`, '', as('csv'), refusal(400, 'INVALID_VALUE', /the body is empty/)],
    [`${ORCA}/history/h/partitions/drop`, {}, {}, refusal(400, 'INVALID_OPTION', /partitions is required/)],
  ];
  for (const [path, body, headers, expected] of refusals)
    expect(await call('POST', path, body, headers)).toMatchObject(expected);
  expect([await stored(), spooled()]).toEqual([[], []]);
});

test('a condition on "__proto__" is not lost, which would leave a filter that chooses everything', async () => {
  const { orca, call, history, stored } = await startHistory();
  const filter = '{"__proto__":1}';
  const drop = (name) =>
    call('POST', `${ORCA}/history/${name}/partitions/drop`, `{"partitions":${filter}}`, as('json'));
  await history.append([{ col_0: 1 }]);
  expect(await drop('h')).toMatchObject(refusal(400, 'UNKNOWN_COLUMN'));
  expect(await call('POST', `${ROWS}?mode=replace&partitions=${filter}`, 'col_0\n', as('csv'))).toMatchObject(
    refusal(400, 'UNKNOWN_COLUMN'),
  );
  expect(await stored()).toEqual([1]);
  const odd = await createPartitionedTable(orca, 'odd', [['__proto__', 'INT']], { partitionBy: '__proto__' });
  await odd.append(JSON.parse(`[${filter},{"__proto__":2}]`));
  expect((await drop('odd')).body).toEqual({ partitions: 1, rows: 1 });
});

test('an Idempotency-Key stands for one body and one mode', async () => {
  const { call, stored } = await startHistory();
  const send = (text, query = '') => call('POST', ROWS + query, text, { ...as('csv'), 'idempotency-key': 'k' });
  await send('col_0\n1\n');
  expect((await send('col_0\n1\n')).body.duplicate).toBe(true);
  expect(await send('col_0\n2\n')).toMatchObject(refusal(422, 'ALREADY_EXISTS'));
  expect(await send('col_0\n1\n', '?mode=replace')).toMatchObject(refusal(422, 'ALREADY_EXISTS'));
  expect(await stored()).toEqual([1]);
});

test('an upload that breaks off stores nothing, and frees its place', async () => {
  const { server, call, stored, spooled } = await startHistory({ limits: { uploads: 1 } });
  const broken = request(server.url + ROWS, { method: 'POST', headers: as('csv') }).on('error', () => {});
  broken.write('col_0\n1\n');
  await expect.poll(spooled, SOON).toHaveLength(1);
  expect(await call('POST', ROWS, 'col_0\n2\n', as('csv'))).toMatchObject(
    refusal(429, 'LIMIT_EXCEEDED', /limits.uploads/),
  );
  broken.destroy();
  await expect.poll(spooled, SOON).toEqual([]);
  await call('POST', ROWS, 'col_0\n3\n', as('csv'));
  expect(await stored()).toEqual([3]);
});

test('the client streams an iterable as one write', async () => {
  const { remote, stored } = await startHistory();
  async function* rows(...values) {
    for (const col_0 of values) yield [{ col_0 }];
  }
  expect((await remote.append(rows(1, 2))).rows).toBe(2);
  await expect(remote.append(rows(3, 'x'))).rejects.toEqual(
    orcaError('INVALID_VALUE', /^history table "h": .*"col_0"/),
  );
  for (const filter of [{ col_0: undefined }, new Map(), new Date(), { col_0: {} }]) {
    await expect(remote.dropPartition(filter)).rejects.toEqual(orcaError('INVALID_OPTION'));
  }
  expect(await stored()).toEqual([1, 2]);
});
