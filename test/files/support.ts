import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Batch } from 'orcastream';
import { loadFile } from 'orcastream/files';
import { onTestFinished } from 'vitest';

/** A folder that is removed after the test. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'orcastream-files-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function fileOf(name, content) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

export async function rowsOf(name, content, options) {
  return (await loadFile(fileOf(name, content), options)).toJSON();
}

/** The good rows, and the bad ones with their position in the file and their bytes as Latin-1. */
export async function sortOut(path, options) {
  const bad = [];
  const onBadMessage = ({ position, reason, bytes }) =>
    bad.push({ position: position.slice(path.length + 2), reason, bytes: Buffer.from(bytes).toString('latin1') });
  return { rows: (await loadFile(path, { ...options, onBadMessage })).toJSON(), bad };
}

/** Drives a source as the runtime does. Positions pass through JSON, as they do on their way to the disk. */
export async function chunksOf(source, schema, position) {
  const chunks = [];
  const context = { schema: Object.entries(schema), position, signal: new AbortController().signal };
  for await (const { data, position, rejected } of source.read(context)) {
    const rows = data instanceof Batch ? data.toJSON() : data;
    chunks.push({ data, rows, rejected, position: JSON.parse(JSON.stringify(position)) });
  }
  return chunks;
}

export async function duckdb(sql) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(sql)).getRowsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** Two values of every scalar type, among them the edges that formats get wrong. */
export const SAMPLES = {
  BOOL: [true, false],
  CHAR: [-127, 80],
  SHORT: [-32767, 32767],
  INT: [-2147483647, 7],
  LONG: [2n ** 53n + 1n, -(2n ** 63n) + 1n],
  FLOAT: [1.1, -3e38],
  DOUBLE: [0.1, 5e-324],
  STRING: ['a "b",\r\nc 上海 😀', ' NA '],
  SYMBOL: ['000001', 'null'],
  BLOB: [Uint8Array.of(0, 255, 10), Uint8Array.of(1)],
  DATE: ['1969-12-31', '2022-02-20'],
  MONTH: ['1969-12', '2022-02'],
  MINUTE: ['00:00', '23:59'],
  SECOND: ['00:00:01', '23:59:59'],
  TIME: ['00:00:00.001', '23:59:59.999'],
  NANOTIME: ['00:00:00.000000001', '23:59:59.999999999'],
  DATETIME: ['1969-12-31T23:59:59', '2022-02-20T06:24:34'],
  TIMESTAMP: ['1969-12-31T23:59:59.999', '9999-12-31T00:00:00.000'],
  NANOTIMESTAMP: ['2022-02-20T06:24:34.000000001', '2022-02-20T06:24:34.000000002'],
};

/** A column of each scalar type and of each array type, in three rows of which the second is null. */
export function everyType() {
  const columns = Object.entries(SAMPLES).flatMap(([type, [a, b]]) => [
    [type, [a, null, b]],
    [`${type}[]`, [[a, null, b], null, []]],
  ]);
  return Batch.fromColumns(
    columns.map(([type]) => [type, type]),
    Object.fromEntries(columns),
  );
}
