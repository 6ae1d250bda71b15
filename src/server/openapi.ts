/** The OpenAPI 3.1 description, made from the route table and the schemas that check the requests. */
import { z } from 'zod';
import {
  IDEMPOTENCY_KEY,
  MEDIA,
  PAGE_HEADERS,
  TRUNCATED_HEADER,
  ROUTES,
  UPLOAD_MEDIA,
  type RouteName,
} from '../protocol/index.js';
import { SCHEMAS, type RouteSchemas } from '../protocol/schemas/index.js';
import { errorBody, row } from '../protocol/schemas/tables.js';

type Json = Record<string, unknown>;

const BINARY = { schema: { type: 'string', format: 'binary' } };
const TEXT = { schema: { type: 'string' } };
const KEY_PARAMETER = {
  name: IDEMPOTENCY_KEY,
  in: 'header',
  description: 'Makes a retry safe: a request with a key that has been seen is not carried out again',
  schema: { type: 'string', minLength: 1, maxLength: 255 },
};

export function openApi(version: string): Json {
  const writer = new OperationWriter();
  const paths: Record<string, Json> = {};
  for (const name of Object.keys(ROUTES) as RouteName[]) {
    (paths[ROUTES[name].path] ??= {})[ROUTES[name].method.toLowerCase()] = writer.operation(name);
  }
  return {
    openapi: '3.1.0',
    info: { title: 'orcastream', version },
    // Relative to this document, so it holds under any prefix.
    servers: [{ url: '..' }],
    paths,
    components: { schemas: writer.named, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}

class OperationWriter {
  /** The schemas that have an id. */
  readonly named: Json = {};

  operation(name: RouteName): Json {
    const { summary, access } = ROUTES[name];
    const failure = { description: 'An error', content: { [MEDIA.json]: this.media(errorBody, 'output') } };
    return {
      operationId: name,
      summary,
      description: access === 'open' ? 'Needs no token.' : `Needs the ${access} token, on a server that has tokens.`,
      security: access === 'open' ? [] : [{ token: [] }],
      parameters: this.parameters(name),
      requestBody: this.requestBody(name),
      responses: { ...this.success(name), default: failure },
    };
  }

  private parameters(name: RouteName): Json[] {
    const { query }: RouteSchemas = SCHEMAS[name];
    const inPath = [...ROUTES[name].path.matchAll(/\{(\w+)\}/g)].map(([, key]) => ({ name: key, ...TEXT }));
    const inQuery = Object.entries<z.ZodType>(query?.shape ?? {});
    return [
      ...inPath.map((parameter) => ({ ...parameter, in: 'path', required: true })),
      ...inQuery.map(([key, field]) => ({ name: key, in: 'query', ...this.media(field, 'input') })),
      ...(['append', 'writeHistory', 'startBackfill'].includes(name) ? [KEY_PARAMETER] : []),
    ];
  }

  private requestBody(name: RouteName): Json | undefined {
    const { body }: RouteSchemas = SCHEMAS[name];
    if (body) return { required: !body.safeParse({}).success, content: { [MEDIA.json]: this.media(body, 'input') } };
    if (name === 'writeHistory') {
      const types = [MEDIA.arrow, ...Object.values(UPLOAD_MEDIA)];
      return { required: true, content: Object.fromEntries(types.map((type) => [type, BINARY])) };
    }
    if (name !== 'append') return undefined;
    const rows = this.media(z.union([z.array(row), row]), 'input');
    const content = { [MEDIA.json]: rows, [MEDIA.jsonLines]: TEXT, [MEDIA.csv]: TEXT, [MEDIA.arrow]: BINARY };
    return { required: true, content };
  }

  private success(name: RouteName): Json {
    const { response }: RouteSchemas = SCHEMAS[name];
    if (!response) return { 204: { description: 'Done' } };
    const json = this.media(response, 'output');
    if (name === 'subscribe') {
      const description = 'A stream of frames. The schema is that of one line';
      return { 200: { description, content: { [MEDIA.jsonLines]: json, [MEDIA.frames]: BINARY } } };
    }
    if (name === 'sql') {
      const content = { [MEDIA.json]: json, [MEDIA.arrow]: BINARY };
      return { 200: { description: 'The result', headers: { [TRUNCATED_HEADER]: TEXT }, content } };
    }
    if (name === 'read' || name === 'poll') {
      const description = 'A page. In Arrow, its other fields are headers';
      const headers = Object.fromEntries(Object.values(PAGE_HEADERS).map((header) => [header, TEXT]));
      return { 200: { description, headers, content: { [MEDIA.json]: json, [MEDIA.arrow]: BINARY } } };
    }
    return { 200: { description: 'Done', content: { [name === 'metrics' ? 'text/plain' : MEDIA.json]: json } } };
  }

  private media(schema: z.ZodType, io: 'input' | 'output'): { schema: unknown } {
    // Wrapped, so that a schema with an id comes as a reference even at the top.
    const converted = z.toJSONSchema(z.object({ schema }), { io, override: allowMoreFields(io) });
    const text = JSON.stringify(converted).replaceAll('"#/$defs/', '"#/components/schemas/');
    const { properties, $defs } = JSON.parse(text) as { properties: { schema: unknown }; $defs?: Json };
    Object.assign(this.named, $defs);
    return properties;
  }
}

/** A later server may answer with more fields, and a generated client must not refuse them. */
function allowMoreFields(io: 'input' | 'output'): (context: { jsonSchema: Json }) => void {
  return ({ jsonSchema }) => {
    if (io === 'output' && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
  };
}
