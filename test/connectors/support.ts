import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openRuntime } from 'orcastream';
import { sinkContract, sourceContract } from 'orcastream/testing';
import { describe, onTestFinished, test } from 'vitest';

export const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), 'orcastream-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** Submits a graph "g" whose table "input" is filled by `from` and written to `to`. The test's end closes it. */
export async function startGraph({ schema = { n: 'INT' }, from, to, onBadMessage }) {
  const runtime = await openRuntime();
  onTestFinished(() => runtime.close().catch(() => {}));
  const orca = await runtime.createCatalog('orca');
  const graph = orca.createStreamGraph('g');
  const input = graph.source('input', schema, from && { from, onBadMessage });
  if (to) input.to(to);
  await graph.submit();
  const rows = async () => (await input.read()).toJSON();
  return {
    runtime,
    orca,
    graph,
    input,
    rows,
    values: async () => (await rows()).map(({ n }) => n),
    meta: () => orca.getStreamGraphMeta('g'),
    deadLetters: async () => (await orca.table('dead').read()).toRows(),
  };
}

/** The rows that a bounded source gives. */
export async function readAll(setup) {
  const running = await startGraph(setup);
  await running.graph.finished();
  const rows = await running.rows();
  await running.runtime.close();
  return rows;
}

/** What made the graph fail, whether it did so at its start or later. */
export async function failureOf(setup) {
  const failure = await readAll(setup).then(
    () => Promise.reject(new Error('the graph did not fail')),
    (error) => error,
  );
  return failure.cause ?? failure;
}

function describeChecks(title, checks) {
  describe(title, () => checks.forEach(({ name, run }) => test(name, run)));
}

export const describeSource = (title, harness) => describeChecks(`${title} (contract)`, sourceContract(harness));
export const describeSink = (title, harness) => describeChecks(`${title} (contract)`, sinkContract(harness));

/** JSON texts of the rows, with a broken one after the first `goodRows` if that is given. */
export function jsonTexts(batch, goodRows = undefined) {
  const texts = batch.toJSON().map((row) => JSON.stringify(row));
  return goodRows === undefined ? texts : texts.toSpliced(goodRows, 0, '{"id": 1, "sym": ');
}

export const parseLines = (text) => text.split('\n').filter(Boolean).map(JSON.parse);
