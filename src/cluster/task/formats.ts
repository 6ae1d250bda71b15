/** Each format rises when an older release could misread what a newer one writes. */
import { OrcaError } from '../../base/errors.js';

/** Of rows, marks and reports of progress. */
export const MESSAGE_FORMAT = 1;
/** Of what a task saves. */
export const STATE_FORMAT = 1;

export function checkFormat(what: string, format: number, newest: number): void {
  if (format <= newest) return;
  const cause = `${what} is in format ${format}, and this release reads up to format ${newest}`;
  throw new OrcaError('INCOMPATIBLE_STATE', `${cause}. Upgrade orcastream`);
}
