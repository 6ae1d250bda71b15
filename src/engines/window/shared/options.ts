/** The options that several window engines take. */
import { z } from 'zod';
import { requireOption } from '../../../base/options.js';

export const positiveCount = z.int().min(1);
export const count = z.int().min(0);
export const closedOption = z.enum(['left', 'right']).default('left');
export const parallelismOption = z.int().min(1).max(63).default(1);
export const keyPurgeOption = z.int().min(-1).default(-1);

/** One text or several, read as a list. */
export const textsOption = z.union([z.string().transform((text) => [text]), z.array(z.string()).min(1)]);

export function requireMultiple(windowSize: number, step: number): void {
  requireOption(windowSize % step === 0, `option windowSize is ${windowSize}: expected a multiple of step, ${step}`);
}

/** Refuses whichever of `others` is set. `cause` names what excludes them. */
export function refuseWith(cause: string, others: Record<string, unknown>): void {
  for (const [option, value] of Object.entries(others)) {
    requireOption(value === undefined || value === false, `option ${option} cannot be used with ${cause}`);
  }
}
