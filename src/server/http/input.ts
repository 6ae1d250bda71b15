/** Checks a request's query and JSON body against the route's schemas. */
import type { IncomingMessage } from 'node:http';
import type { z } from 'zod';
import { show, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { parseJson, tryJson } from '../../formats/json/values.js';
import { utf8Text } from '../../formats/messages/cells.js';
import { MEDIA } from '../../protocol/index.js';
import { mediaTypeOf, readBody, unsupportedType, type BodyRules } from './body.js';

export const NOTHING = optionsOf({});

export function parseQuery({ url = '' }: IncomingMessage, schema: z.ZodObject = NOTHING): unknown {
  const mark = url.indexOf('?');
  const values = new Map<string, unknown>();
  for (const [name, text] of new URLSearchParams(mark < 0 ? '' : url.slice(mark))) {
    requireOption(!values.has(name), `the query has ${show(name)} twice`);
    const field = Object.hasOwn(schema.shape, name) ? (schema.shape[name] as z.ZodType) : undefined;
    values.set(name, !field || field.safeParse(text).success ? text : (tryJson(text) ?? text));
  }
  return within('the query', () => parseOptions(schema, Object.fromEntries(values)));
}

/** Refuses the types that an HTML form can send, even where the route needs no body. */
export async function parseBody(
  request: IncomingMessage,
  rules: BodyRules,
  schema: z.ZodType = NOTHING,
): Promise<unknown> {
  const type = mediaTypeOf(request);
  if (type !== '' && type !== MEDIA.json) throw unsupportedType(type, [MEDIA.json]);
  const bytes = await readBody(request, rules);
  if (type === '' && bytes.length > 0) throw unsupportedType(type, [MEDIA.json]);
  return within('the body', () => parseOptions(schema, bytes.length > 0 ? parseJson(utf8Text(bytes)) : {}));
}
