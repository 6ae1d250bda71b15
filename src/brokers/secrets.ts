/** Keeps passwords out of messages. The usual check of options shows a wrong value, which here may be a secret. */
import { z } from 'zod';
import { OrcaError } from '../base/errors.js';
import { parseOptions, requireOption } from '../base/options.js';

/** Stands in a schema of options for one that `parseWithSecrets` checks. */
export const secret = <T>(): z.ZodOptional<z.ZodType<T>> => z.custom<T>().optional();

/** As `parseOptions`, but no message shows the value of an option in `secrets`. */
export function parseWithSecrets<Options>(
  schema: z.ZodType<Options>,
  secrets: Record<string, z.ZodType>,
  options: unknown,
): Options {
  const isObject = typeof options === 'object' && options !== null && !Array.isArray(options);
  requireOption(isObject && !(options instanceof URL), 'expected an object of options');
  const parsed = parseOptions(schema, options);
  const [issue] = z.object(secrets).safeParse(parsed).error?.issues ?? [];
  if (!issue) return parsed;
  const reason = issue.message.replace(/^Invalid (input|option): /, '');
  throw new OrcaError('INVALID_OPTION', `option ${z.core.toDotPath(issue.path)}: ${reason}`);
}

/** For text from a server or a library, which may repeat what it was sent. */
export function withoutSecret(text: string, password: string | null | undefined): string {
  return password ? text.replaceAll(password, '***') : text;
}
