/** Options and arguments that several state engines take. */
import { z } from 'zod';
import { columnsOption } from '../common/columns.js';

/** One column name or several, but not none. */
export const someColumnsOption = columnsOption.refine((names) => names.length > 0, 'expected at least one column');

/** A rule as the user wrote it. */
export type GivenRule = { readonly [field: string]: unknown };

/** Rule objects, whose fields the engine checks. They are copied, so that the caller may go on changing its own. */
export const rulesOption = z.array(
  z
    .custom<GivenRule>(
      (rule) => typeof rule === 'object' && rule !== null && !Array.isArray(rule),
      'expected an object',
    )
    .transform(copyRule),
);

export function copyRule(rule: GivenRule): GivenRule {
  const copy = { ...rule };
  for (const field in copy) {
    const value = copy[field];
    if (value instanceof Date) copy[field] = new Date(value);
    else if (Array.isArray(value)) copy[field] = value.slice();
  }
  return copy;
}
