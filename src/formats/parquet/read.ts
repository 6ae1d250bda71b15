import * as arrow from 'apache-arrow';
import { ignore } from '../../base/promises.js';
import { fieldOfArrow } from '../../data/arrow/from-arrow.js';
import { TextPool } from '../../data/arrow/read-text.js';
import { TYPE_KEY } from '../../data/arrow/to-arrow.js';
import { isText, type DataType } from '../../data/types.js';
import { storedVector } from '../arrow/stored.js';
import { mapRows, type StoredColumn } from '../column-mapper.js';
import { matchColumns } from '../match-columns.js';
import { DEFAULT_BATCH_SIZE } from '../options.js';
import type { Input, Part, Reader, ReadRequest } from '../reader.js';
import { checkWhole } from '../resume.js';
import { damaged, Decoder } from './decoder.js';
import { Footer } from './footer.js';
import { endingWithBytes, int96Column } from './int96.js';

/** Batches that the decoding thread works ahead. */
const READ_AHEAD = 4;
const OPAQUE_ANNOTATIONS = new Set<unknown>(['UUID', 'BSON', 'GEOMETRY', 'GEOGRAPHY']);

export const reader: Reader = {
  async columns(input) {
    const footer = await Footer.read(input);
    const decoder = Decoder.take();
    try {
      const stored = await openFile(decoder, input);
      return stored.map((field, i) => ({ name: field.name, type: () => typeOf(field, footer.annotation(i)) }));
    } finally {
      await decoder.release();
    }
  },

  async *read(input, request) {
    const footer = await Footer.read(input);
    const decoder = Decoder.take();
    try {
      yield* readRowGroups(input, request, footer, decoder);
    } finally {
      await decoder.release();
    }
  },
};

async function openFile(decoder: Decoder, input: Input, int96Count = 0): Promise<arrow.Field<arrow.DataType>[]> {
  const ending =
    int96Count > 0 ? await endingWithBytes(input, int96Count) : { start: input.size, bytes: new Uint8Array() };
  return arrow.tableFromIPC(await decoder.ask({ kind: 'open', path: input.path, ending })).schema.fields;
}

function typeOf(field: arrow.Field<arrow.DataType>, annotation: string | undefined): DataType {
  const { type } = fieldOfArrow(field);
  if (field.metadata.has(TYPE_KEY) || OPAQUE_ANNOTATIONS.has(annotation)) return type;
  if (annotation === 'ENUM') return 'SYMBOL';
  // Older writers leave text unannotated.
  return type === 'BLOB' ? 'STRING' : type === 'BLOB[]' ? 'STRING[]' : type;
}

async function* readRowGroups(
  input: Input,
  request: ReadRequest,
  footer: Footer,
  decoder: Decoder,
): AsyncGenerator<Part> {
  const { fields, options, cursor } = request;
  const check = await checkWhole(input, cursor);
  const int96 = footer.int96Columns();
  const stored = await openFile(decoder, input, int96.length);
  const storedNames = stored.map(({ name }) => name);
  const wanted = matchColumns(fields, storedNames, options.allowMissingColumns).map((i) => stored[i]);
  // Refuses a map or a struct by name, also in a file without rows.
  const names = wanted.filter(Boolean).map((field) => fieldOfArrow(field).name);
  const pools = fields.map(({ type }, i) =>
    type === 'SYMBOL' || (isText(type) && footer.hasDictionary(wanted[i]?.name)) ? new TextPool() : undefined,
  );
  const columnIn = (table: arrow.Table, name: string, pool?: TextPool): StoredColumn =>
    int96.includes(name) ? int96Column(vectorOf(table, name)) : storedVector(vectorOf(table, name), pool);
  for (const group of footer.rowGroups(options)) {
    const end = group.rowsBefore + group.length;
    let rowsBefore = Math.max(group.rowsBefore, cursor?.offset ?? 0);
    if (rowsBefore >= end) continue;
    footer.checkSize(group, names);
    const batchSize = options.batchSize ?? DEFAULT_BATCH_SIZE;
    const offset = rowsBefore - group.rowsBefore;
    await decoder.ask({ kind: 'scan', options: { rowGroups: [group.index], columns: names, offset, batchSize } });
    for await (const table of scannedTables(decoder)) {
      const columns = wanted.map((field, i) => field && columnIn(table, field.name, pools[i]));
      const mapped = mapRows({ columns, length: table.numRows, rowsBefore }, fields);
      yield { ...mapped, cursor: { offset: (rowsBefore += table.numRows), check } };
    }
    if (rowsBefore !== end) throw damaged(`row group ${group.index} does not hold the ${group.length} rows it claims`);
  }
}

async function* scannedTables(decoder: Decoder): AsyncGenerator<arrow.Table> {
  const ahead: Promise<Uint8Array | undefined>[] = [];
  for (;;) {
    while (ahead.length <= READ_AHEAD) {
      const next = decoder.ask({ kind: 'next' });
      // A failure is thrown when its turn comes, and is no unhandled rejection until then.
      next.catch(ignore);
      ahead.push(next);
    }
    const bytes = await ahead.shift();
    if (!bytes) return;
    yield arrow.tableFromIPC(bytes);
  }
}

function vectorOf(table: arrow.Table, name: string): arrow.Vector {
  const vector = table.getChild(name) as arrow.Vector;
  const type = vector.type as arrow.DataType;
  if (!arrow.DataType.isInt(type) || type.isSigned || type.bitWidth !== 64) return vector;
  // As in Orca, an unsigned value that no LONG holds is null.
  const values = Array.from(vector as Iterable<bigint | null>, (value) => (value && value >> 63n ? null : value));
  return arrow.vectorFromArray(values, new arrow.Int64());
}
