import { isText, type DataType } from '../../data/types.js';

/** The words that mean null in any column. In a text column they are text when they are quoted. */
export const NULL_WORDS: ReadonlySet<string> = new Set(['null', 'NULL', 'NA', 'N/A', '#N/A', '\\N']);

/** Those that mean null only where they cannot be a value. */
const MISSING_WORDS = new Set([...NULL_WORDS, 'Null', 'n/a', 'na', 'NaN', 'nan', 'NaT', 'None', '<NA>', '-']);
const LONGEST_WORD = 4;

export type NullTest = (text: string, isQuoted: boolean | undefined) => boolean;

/** The type is undefined while it is being inferred. */
export function nullTest(type: DataType | undefined, nullValues: readonly string[] | undefined): NullTest {
  const holdsWords = isText(type) || type === 'BLOB';
  const words = nullValues ? new Set(nullValues) : holdsWords ? NULL_WORDS : MISSING_WORDS;
  const mayBeWord = (text: string): boolean =>
    nullValues !== undefined || (text.length <= LONGEST_WORD && !endsInDigit(text));
  return (text, isQuoted) => text === '' || (mayBeWord(text) && words.has(text) && !(isQuoted && holdsWords));
}

function endsInDigit(text: string): boolean {
  const last = text.charCodeAt(text.length - 1);
  return last >= 0x30 && last <= 0x39;
}
