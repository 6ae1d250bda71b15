import { z } from 'zod';
import type { Clock } from './clock.js';
import { OrcaError, show } from './errors.js';
import { suggest } from './suggest.js';

/** An object of options that refuses unknown names and suggests the nearest known one. */
export function optionsOf<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `unknown option ${show(issue.keys[0])}. ${suggest(issue.keys[0], Object.keys(shape))}`
        : undefined,
  });
}

/** One text or several, read as a list. */
export const textsOption = z.union([z.string().transform((text) => [text]), z.array(z.string())]);

const isClock = (clock: Partial<Clock> | null): boolean =>
  typeof clock?.now === 'function' && typeof clock.schedule === 'function';

export const clockOption = z.custom<Clock>(
  (value) => isClock(value as Clock),
  'expected a Clock, with now and schedule',
);

/** Checks options against their schema and fills in the defaults. */
export function parseOptions<Schema extends z.ZodType>(schema: Schema, options: unknown): z.output<Schema> {
  const result = schema.safeParse(options === undefined ? {} : options, { reportInput: true });
  if (result.success) return result.data;
  // A misspelt name also leaves its option missing; the spelling is the cause.
  const { issues } = result.error;
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  throw new OrcaError('INVALID_OPTION', describe(issue, []));
}

/** Refuses options that are valid one by one but not together. */
export function requireOption(condition: unknown, message: string): asserts condition {
  if (!condition) throw new OrcaError('INVALID_OPTION', message);
}

function describe(issue: z.core.$ZodIssue, parent: PropertyKey[]): string {
  const path = [...parent, ...issue.path];
  const name = z.core.toDotPath(path);
  const subject = name ? `option ${name}` : 'options';
  if (issue.code === 'unrecognized_keys') return name ? `${subject}: ${issue.message}` : issue.message;
  if (issue.input === undefined && issue.code !== 'custom') return `${subject} is required`;
  if (issue.code === 'invalid_union') {
    const nearest = issue.errors.find(([first]) => first.path.length > 0 || first.code !== 'invalid_type');
    if (nearest && issue.message === 'Invalid input') return describe(nearest[0], path);
    const kinds = issue.errors.flatMap(([first]) => (first.code === 'invalid_type' ? [first.expected] : []));
    if (issue.message === 'Invalid input') return `${subject} is ${show(issue.input)}: expected ${kinds.join(' or ')}`;
  }
  return `${subject} is ${show(issue.input)}: ${issue.message.replace(/^Invalid (input|option): /, '')}`;
}
