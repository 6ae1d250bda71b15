/**
 * A table that gets few of a stream's rows, as after a filter, must not hold all of the stream's symbols through the
 * dictionaries of those rows. So once such a dictionary has been retired, the rows get texts of their own.
 */
import { Batch } from '../data/batch.js';
import { columnOf, scalarsOf, type Dictionary } from '../data/column.js';
import { retiredDictionaries } from '../data/symbol-pool.js';
import { endOf, Entry } from '../storage/entry.js';
import { Pack } from './pack.js';

/** Rows that use a dictionary less than this are not worth its memory. */
const LEAST_ROWS_AN_ENTRY = 1 / 4;

/** Replaces those of the entries from `head` on that `next`, the batch after them, leaves with such a dictionary. */
export function releaseRetired(entries: Entry[], head: number, next: Batch): void {
  const last = entries.length - 1;
  for (let position = 0; last >= head && position < next.columns.length; position++) {
    const dictionary = dictionaryOf(entries[last].batch, position);
    if (!dictionary?.isShared || dictionary === dictionaryOf(next, position)) continue;
    if (!retiredDictionaries.has(dictionary)) continue;
    let first = last;
    while (first > head && dictionaryOf(entries[first - 1].batch, position) === dictionary) first--;
    if (endOf(entries[last]) - entries[first].offset >= LEAST_ROWS_AN_ENTRY * dictionary.values.length) continue;
    for (let i = first; i <= last; i++) entries[i] = withOwnTexts(entries[i], position);
  }
}

function dictionaryOf({ columns }: Batch, position: number): Dictionary | undefined {
  const column = columns[position];
  return column.kind === 'coded' ? column.dictionary : undefined;
}

function withOwnTexts(entry: Entry, position: number): Entry {
  if (entry instanceof Pack) return new Pack([...entry.appends()].map((append) => withOwnTexts(append, position)));
  const { fields, columns, updates } = entry.batch;
  const own = columnOf(fields[position].type, scalarsOf(columns[position]));
  return new Entry(new Batch(fields, columns.with(position, own), updates), entry.offset, entry.sequence, entry.time);
}
