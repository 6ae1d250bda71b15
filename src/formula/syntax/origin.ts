import { OrcaError, type OrcaErrorCode } from '../../base/errors.js';

/** A place in a formula's text. */
export interface Origin {
  readonly formula: string;
  readonly position: number;
}

const CONTEXT = 60;

/** An error that shows the formula with a caret under the place. */
export function formulaError(origin: Origin, message: string, code: OrcaErrorCode = 'INVALID_FORMULA'): OrcaError {
  const { formula, position } = origin;
  const start = Math.max(0, position - CONTEXT);
  const before = (start > 0 ? '...' : '') + formula.slice(start, position);
  const after = formula.slice(position, position + CONTEXT) + (position + CONTEXT < formula.length ? '...' : '');
  const line = (before + after).replace(/\p{Cc}/gu, ' ');
  return new OrcaError(code, `${message}\n  ${line}\n  ${' '.repeat([...before].length)}^`);
}
