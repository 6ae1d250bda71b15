import { OrcaError } from '../base/errors.js';
import type { RejectedMessage } from './source.js';

/** The error for a message that nobody has asked to skip. `remedy` says how to go on past such messages. */
export function badMessageError({ position, reason }: RejectedMessage, remedy: string): OrcaError {
  const stop = /[.?!]$/.test(reason) ? '' : '.';
  return new OrcaError('INVALID_VALUE', `${position}: ${reason}${stop} To go on past bad messages, ${remedy}`);
}
