import type * as arrow from 'apache-arrow';
import { messageOf, OrcaError } from '../../base/errors.js';
import { fieldOfArrow } from '../../data/arrow/from-arrow.js';
import { TextPool } from '../../data/arrow/read-text.js';
import type { Fields } from '../../data/schema.js';
import { mapRows } from '../column-mapper.js';
import { matchColumns } from '../match-columns.js';
import { DEFAULT_BATCH_SIZE, type FormatOptions } from '../options.js';
import type { Part, Reader } from '../reader.js';
import { checkWhole } from '../resume.js';
import { asStream } from './footer.js';
import { openArrow, unreadable, type ArrowStream } from './stream.js';
import { storedVector } from './stored.js';
import { verifyData } from './verify.js';

export const reader: Reader = {
  async columns(input) {
    const fields = (await openArrow(asStream(input, input.stream(0)))).schema.fields as arrow.Field<arrow.DataType>[];
    return fields.map((field) => ({ name: field.name, type: () => fieldOfArrow(field).type }));
  },

  async *read(input, { fields, options, cursor }) {
    const check = await checkWhole(input, cursor);
    for await (const { end, ...part } of arrowRows(
      await openArrow(asStream(input, input.stream(0))),
      fields,
      options,
      cursor?.offset,
    )) {
      yield { ...part, cursor: { offset: end, check } };
    }
  },
};

/** The rows of a stream from `firstRow` on, as batches of these fields. `end` counts the stream's rows so far. */
export async function* arrowRows(
  { schema, batches }: ArrowStream,
  fields: Fields,
  { allowMissingColumns, batchSize = DEFAULT_BATCH_SIZE }: FormatOptions = {},
  firstRow = 0,
): AsyncGenerator<Omit<Part, 'cursor'> & { end: number }> {
  const names = schema.fields.map(({ name }) => name);
  const positions = matchColumns(fields, names, allowMissingColumns);
  const pools = fields.map(({ type }) => (type === 'SYMBOL' ? new TextPool() : undefined));
  let before = 0;
  for await (const batch of batches) {
    const vectors = positions.map((position) => (position < 0 ? undefined : verified(batch, position)));
    for (let start = Math.max(0, firstRow - before); start < batch.numRows; start += batchSize) {
      const end = Math.min(start + batchSize, batch.numRows);
      const mapped = guarded(() => {
        const columns = vectors.map((vector, i) => vector && storedVector(vector.slice(start, end), pools[i]));
        return mapRows({ columns, length: end - start, rowsBefore: before + start }, fields);
      });
      yield { ...mapped, end: before + end };
    }
    before += batch.numRows;
  }
}

function verified(batch: arrow.RecordBatch, position: number): arrow.Vector {
  // A column that no type holds is refused by name, and not taken for damage.
  fieldOfArrow(batch.schema.fields[position] as arrow.Field<arrow.DataType>);
  guarded(() => verifyData(batch.data.children[position]));
  return batch.getChildAt(position)!;
}

/** The library finds some damage only when a value is read. */
function guarded<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof OrcaError ? error : unreadable(messageOf(error));
  }
}
