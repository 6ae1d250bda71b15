import type { Argument } from '../../brokers/redis/connection.js';
import type { Batch } from '../../data/batch.js';
import { cellWriter } from '../../formats/messages/cells.js';

/** A row as the fields of an entry or a hash: names and values by turns, and apart from them the names of its nulls. */
export function fieldsWriter({ fields, columns }: Batch): (row: number) => { pairs: Argument[]; nulls: string[] } {
  const writers = columns.map(cellWriter);
  return (row) => {
    const [pairs, nulls]: [Argument[], string[]] = [[], []];
    fields.forEach(({ name }, position) => {
      const cell = writers[position](row);
      if (cell === null) nulls.push(name);
      else pairs.push(name, cell);
    });
    return { pairs, nulls };
  };
}
