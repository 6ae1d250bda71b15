/** Reads one file with the reader of its format. Every error that leaves here names the file. */
import { OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { promised } from '../../base/promises.js';
import type { RejectedMessage } from '../../connector/source.js';
import type { Batch } from '../../data/batch.js';
import { checkFields, parseSchema, type Fields } from '../../data/schema.js';
import { inFile, withinFile } from '../../formats/file-errors.js';
import { formatOf, loadReader } from '../../formats/file-formats.js';
import { FileInput } from '../../formats/file-input.js';
import { matchColumns } from '../../formats/match-columns.js';
import type { Cursor, FoundColumn, Reader, ReadRequest } from '../../formats/reader.js';
import type { FileOptions } from './options.js';

export interface FilePart {
  readonly batch: Batch;
  readonly rejected: readonly RejectedMessage[];
  readonly cursor: Cursor;
}

async function openFile(
  path: string,
  options: FileOptions,
  waitForMore?: () => Promise<void>,
): Promise<{ reader: Reader; input: FileInput }> {
  const format = formatOf(path, options);
  const reader = await loadReader(format);
  // A binary record may start with any bytes.
  const input = await FileInput.open(path, format !== 'records' || /\.gz$/i.test(path), waitForMore);
  if (!input.isCompressed || !(waitForMore || format === 'parquet' || format === 'hdf5')) return { reader, input };
  await input.close();
  const action = waitForMore ? 'followed' : `read as ${format}, which needs to jump about in it`;
  throw new OrcaError('INVALID_FILE', `a gzip file cannot be ${action}. Unpack it first.`);
}

export async function* readParts(
  path: string,
  request: ReadRequest,
  waitForMore?: () => Promise<void>,
): AsyncGenerator<FilePart> {
  const { reader, input } = await withinFile(path, () => openFile(path, request.options, waitForMore));
  try {
    for await (const { batch, badRows, cursor } of reader.read(input, request)) {
      yield { batch, cursor, rejected: badRows.map((row) => ({ ...row, position: `${path}, ${row.position}` })) };
    }
  } catch (error) {
    throw inFile(path, error);
  } finally {
    await input.close();
  }
}

/** The columns to read: those of `schema`, or else those that the options choose from the file's own. */
export function fieldsOfFile(path: string, options: FileOptions): Promise<Fields> {
  return withinFile(path, async () => {
    if (options.schema) {
      requireOption(!options.columns && !options.types, 'option schema cannot be combined with columns or types');
      return parseSchema(options.schema);
    }
    const { reader, input } = await openFile(path, options);
    const found = await promised(() => reader.columns(input, options)).finally(() => input.close());
    if (found.length === 0) throw new OrcaError('INVALID_FILE', 'the file is empty, so it has no columns');
    return chooseFields(path, found, options);
  });
}

function chooseFields(
  path: string,
  found: readonly FoundColumn[],
  { columns, types = {}, onNote }: FileOptions,
): Fields {
  const names = found.map(({ name }) => name);
  const typed = Object.keys(types).length > 0 ? parseSchema(types) : [];
  const typeAt = new Map(matchColumns(typed, names).map((position, i) => [position, typed[i].type]));
  const positions = columns?.map((column) => positionOf(column, names)) ?? [...names.keys()];
  const fields = positions.map((i) => ({ name: names[i], type: typeAt.get(i) ?? found[i].type() }));
  for (const i of positions) {
    if (found[i].note && !typeAt.has(i)) onNote?.(`${path}: column ${show(names[i])} ${found[i].note}`);
  }
  return checkFields(fields, 'Rename one in the file, or choose among the others with the option columns.');
}

function positionOf(column: string | number, names: readonly string[]): number {
  if (typeof column === 'string') return matchColumns([{ name: column, type: 'STRING' }], names)[0];
  requireOption(column < names.length, `option columns has ${show(column)}, but the last is ${names.length - 1}`);
  return column;
}
