/** JSON Lines and JSON arrays of objects. The content tells which of them a file is, whatever its name. */
import { OrcaError } from '../../base/errors.js';
import { MAX_COLUMNS, type Fields } from '../../data/schema.js';
import { arrayOf, type DataType } from '../../data/types.js';
import { isRowFault } from '../bad-rows.js';
import { matchColumns, nameKey } from '../match-columns.js';
import type { FormatOptions } from '../options.js';
import type { Input, Reader } from '../reader.js';
import type { CellStyle } from '../text/cells.js';
import { openText, type TextInput } from '../text/encoding.js';
import { TypeGuess } from '../text/infer.js';
import { limitOf, readRows, visitRecords, type TextBody } from '../text/read-rows.js';
import { lineFramer, RecordCutter, type Framer } from '../text/records.js';
import { columnStyles } from '../text/styles.js';
import { ValueFramer } from './framer.js';
import { asObject, jsonRowParser } from './rows.js';
import { parseJson } from './values.js';

interface JsonBody extends TextBody {
  /** The keys of the first objects. */
  readonly names: readonly string[];
  styleOf(this: void, name: string): CellStyle;
}

export const reader: Reader = {
  async columns(input, options) {
    const body = await openJson(input, options, false);
    const guesses = new Map<string, ValueGuess>();
    const fault = await visitRecords(body, limitOf(options), (record) => {
      if (record.trim() === '') return;
      for (const [name, value] of Object.entries(asObject(parseJson(record)))) {
        let guess = guesses.get(name) ?? guesses.get(nameKey(name));
        if (!guess) guesses.set(nameKey(name), (guess = new ValueGuess(name.trim(), body.styleOf(name))));
        guess.add(value);
      }
      if (guesses.size <= MAX_COLUMNS) return;
      throw new OrcaError('LIMIT_EXCEEDED', `the objects have more keys than the limit of ${MAX_COLUMNS} columns`);
    });
    if (guesses.size === 0 && fault) throw fault as Error;
    return [...guesses.values()].map((guess, i) => ({ name: guess.name || `col_${i}`, type: () => guess.result() }));
  },

  async *read(input, request) {
    const { fields, options, cursor } = request;
    const body = await openJson(input, options, cursor !== undefined);
    if (!cursor && !request.isInferred) checkKeys(fields, body.names, options);
    const styles = fields.map(({ name }) => body.styleOf(name));
    const parseRow = jsonRowParser(fields, styles);
    const parse = (text: string): ReturnType<typeof parseRow> | undefined =>
      text.trim() === '' ? undefined : parseRow(parseJson(text));
    yield* readRows(body, parse, request, input.isGrowing);
  },
};

function checkKeys(fields: Fields, names: readonly string[], options: FormatOptions): void {
  if (names.length > 0) matchColumns(fields, names, options.allowMissingColumns);
}

async function openJson(input: Input, options: FormatOptions, isResumed: boolean): Promise<JsonBody> {
  const text = await openText(input, { encoding: options.encoding, mayBeWestern: false, leastLines: 1 });
  const head = text.head.toString('latin1');
  const isArray = /^\s*\[/.test(head);
  // An indented object opens on a line of its own.
  const spansLines = isArray || /^\s*\{\s*[\r\n]\s*"/.test(head);
  const strings = sampleStrings(text, spansLines ? new ValueFramer(false) : lineFramer);
  const columns = [...strings.values()];
  const styles = columnStyles([...columns.map(({ cells }) => cells), []], options, '.');
  const positions = new Map([...strings.keys()].map((key, position) => [key, position]));
  return {
    text,
    framer: spansLines ? new ValueFramer(isArray && isResumed) : lineFramer,
    start: { offset: 0, check: '' },
    names: columns.map(({ name }) => name),
    styleOf: (name) => styles[positions.get(nameKey(name)) ?? columns.length],
  };
}

/** The keys of the objects in the head, each with its string values. */
function sampleStrings(text: TextInput, framer: Framer): Map<string, { name: string; cells: string[] }> {
  const columns = new Map<string, { name: string; cells: string[] }>();
  const unfinished: Framer = { isLineBased: false, frame: framer.frame.bind(framer) };
  for (const { bytes, start, end } of new RecordCutter(unfinished, Infinity).cut(text.head, true)) {
    try {
      for (const [name, value] of Object.entries(asObject(parseJson(text.decode(bytes, start, end))))) {
        const key = nameKey(name);
        if (!columns.has(key)) columns.set(key, { name, cells: [] });
        if (typeof value === 'string') columns.get(key)!.cells.push(value);
      }
    } catch (error) {
      if (!isRowFault(error)) throw error;
    }
  }
  return columns;
}

/** The type of a key's values. Objects, deeper arrays and mixed values are kept as text. */
class ValueGuess {
  private readonly guess: TypeGuess;
  private hasArrays = false;
  private hasScalars = false;
  private hasObjects = false;

  constructor(
    readonly name: string,
    style: CellStyle,
  ) {
    this.guess = new TypeGuess(name, style);
  }

  add(value: unknown): void {
    if (value === null || value === '') return;
    if (Array.isArray(value)) this.hasArrays = true;
    else this.hasScalars = true;
    for (const scalar of Array.isArray(value) ? (value as unknown[]) : [value]) this.addScalar(scalar);
  }

  result(): DataType {
    if (this.hasObjects || (this.hasArrays && this.hasScalars)) return 'STRING';
    const type = this.guess.result() ?? 'STRING';
    return this.hasArrays ? arrayOf(type === 'SYMBOL' ? 'STRING' : type) : type;
  }

  private addScalar(value: unknown): void {
    if (value === null || value === '') return;
    if (typeof value === 'string') this.guess.addString(value);
    else if (typeof value === 'boolean') this.guess.addType('BOOL');
    else if (typeof value !== 'number') this.hasObjects = true;
    else this.guess.addType(!Number.isSafeInteger(value) ? 'DOUBLE' : value === (value | 0) ? 'INT' : 'LONG');
  }
}
