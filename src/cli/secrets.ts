import { readFileSync } from 'node:fs';
import { OrcaError } from '../base/errors.js';

/** The content of a file that a flag names. */
export function fileOfFlag(flag: string, path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    // The path is not shown, since a token is easily given in its place.
    throw new OrcaError(
      'INVALID_OPTION',
      `the file of ${flag} cannot be read (${(error as NodeJS.ErrnoException).code})`,
    );
  }
}

/** From its flag, else from the file of `<flag>-file`, else from the environment. An empty one is a mistake, not "none". */
export function tokenOf(
  flag: string,
  given: string | undefined,
  file: string | undefined,
  variable: string | undefined,
): string | undefined {
  const token = given ?? (file === undefined ? variable : fileOfFlag(`${flag}-file`, file));
  if (token?.trim() !== '') return token?.trim();
  throw new OrcaError('INVALID_OPTION', `the token that is given by ${flag}, its file or its variable is empty`);
}
