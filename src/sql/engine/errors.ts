/** Gives DuckDB's errors, which are only text, their codes. */
import { messageOf, OrcaError, type OrcaErrorCode } from '../../base/errors.js';

const CODES: readonly (readonly [RegExp, OrcaErrorCode])[] = [
  [
    /^Binder Error: (?:Referenced column .* not found|.* does not have a column named|Column .* does not exist)/,
    'UNKNOWN_COLUMN',
  ],
  [/^Permission Error/, 'ACCESS_DENIED'],
  [/^IO Error: No files found/, 'NOT_FOUND'],
  [/^(?:IO|HTTP) Error/, 'IO_FAILED'],
  [/^Invalid Input Error: (?:No magic bytes|File .* too small to be a Parquet|Failed to read file)/, 'INVALID_FILE'],
  [/^(?:INTERNAL|FATAL) Error/, 'INTERNAL'],
];

/** A message may quote a value of any length. */
const LONGEST_MESSAGE = 4000;

export interface Context {
  readonly memoryBytes: number;
  /** Takes out of a message what is not the user's own. */
  tidy(message: string): string;
}

export function explain(error: unknown, context: Context | undefined): { code: OrcaErrorCode; message: string } {
  if (error instanceof OrcaError) return { code: error.code, message: error.message };
  const text = messageOf(error).replace(/^Failed to [a-z ]+: (?=[\w ]+ Error: )/, '');
  if (text.startsWith('Out of Memory Error') || error instanceof RangeError) {
    const message = `the query needs more than its ${context?.memoryBytes} bytes of memory. Ask for fewer rows or columns`;
    return { code: 'LIMIT_EXCEEDED', message };
  }
  const code = CODES.find(([pattern]) => pattern.test(text))?.[1] ?? 'INVALID_QUERY';
  const message = text.split('\n\nStack Trace:')[0];
  return { code, message: (context?.tidy(message) ?? message).slice(0, LONGEST_MESSAGE) };
}
