/**
 * What a zod schema means as a field of an event. The schema comes from the user's copy of zod, which is not ours, so
 * it is known by its definition and never by its class.
 */
import { OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { misfit, parserOf } from '../../data/parse-value.js';
import { jsonPresenter, valuePresenter, type Presenter } from '../../data/present-value.js';
import type { Field } from '../../data/schema.js';
import {
  arrayOf,
  DATA_TYPES,
  isArray,
  isDataType,
  isTemporal,
  isText,
  isWide,
  SCALAR_TYPES,
} from '../../data/types.js';
import type { DataType, Scalar, ScalarType } from '../../data/types.js';

interface Definition {
  readonly type: string;
  readonly format?: string;
  readonly checks?: readonly Zod[];
  readonly innerType?: Zod;
  readonly element?: Zod;
  readonly catchall?: Zod;
  readonly shape?: Readonly<Record<string, unknown>>;
  readonly entries?: Readonly<Record<string, unknown>>;
  readonly values?: readonly unknown[];
}

type Issue = { readonly message: string; readonly path: readonly PropertyKey[] };

export interface Zod {
  readonly _zod: { readonly def: Definition; readonly bag?: { readonly Class?: unknown } };
  safeParse(value: unknown): { success: true; data: unknown } | { success: false; error: { issues: Issue[] } };
  meta?(): { readonly columnType?: unknown } | undefined;
}

export interface EventField extends Field {
  /** Absent for a field that is declared by the name of its type. */
  readonly schema: Zod | undefined;
  readonly present: Presenter<unknown>;
}

/** How a kind of JavaScript value is kept: the types that can hold it, and how it is made again. */
interface Kind {
  readonly usual: ScalarType;
  readonly types: readonly ScalarType[];
  presenter(type: ScalarType): Presenter<unknown>;
}

const KINDS: Readonly<Record<string, Kind>> = {
  string: {
    usual: 'STRING',
    types: SCALAR_TYPES.filter((type) => isText(type) || isTemporal(type)),
    presenter: jsonPresenter,
  },
  number: { usual: 'DOUBLE', types: ['CHAR', 'SHORT', 'INT', 'LONG', 'FLOAT', 'DOUBLE'], presenter: () => Number },
  bigint: { usual: 'LONG', types: SCALAR_TYPES.filter(isWide), presenter: () => (count) => count },
  date: { usual: 'TIMESTAMP', types: ['DATE', 'DATETIME', 'TIMESTAMP'], presenter: valuePresenter },
  boolean: { usual: 'BOOL', types: ['BOOL'], presenter: valuePresenter },
  bytes: { usual: 'BLOB', types: ['BLOB'], presenter: valuePresenter },
};

const NUMBER_FORMATS: Readonly<Record<string, ScalarType>> = {
  int32: 'INT',
  uint32: 'LONG',
  safeint: 'LONG',
  float32: 'FLOAT',
};

/** The schemas that wrap another and leave the type of its values alone, but for null. */
const WRAPPERS = new Set(['nullable', 'default', 'prefault', 'catch', 'readonly']);

export function isZod(value: unknown): value is Zod {
  return typeof (value as Zod | undefined)?._zod?.def?.type === 'string';
}

/** `declared` is a zod schema, or the name of a column type. */
export function eventField(name: string, declared: unknown): EventField {
  if (isZod(declared)) return { name, schema: declared, ...meaningOf(declared) };
  if (isDataType(declared)) return { name, type: declared, schema: undefined, present: valuePresenter(declared) };
  if (typeof declared === 'string') throw invalid(`unknown type ${show(declared)}. ${suggest(declared, DATA_TYPES)}`);
  throw invalid(`expected a schema of zod 4 or the name of a column type, got ${show(declared)}`);
}

function meaningOf(outer: Zod): { type: DataType; present: Presenter<unknown> } {
  let [schema, isNullable, named] = [outer, false, outer.meta?.()?.columnType];
  while (WRAPPERS.has(schema._zod.def.type)) {
    isNullable ||= schema._zod.def.type === 'nullable';
    schema = schema._zod.def.innerType!;
    named ??= schema.meta?.()?.columnType;
  }
  const { type, present } =
    schema._zod.def.type === 'array' ? arrayMeaning(schema, named) : scalarMeaning(schema, named);
  // Tables keep empty text as null.
  const absent = isText(type) && !isNullable ? '' : null;
  return { type, present: (scalar) => (scalar === null ? absent : present(scalar)) };
}

function arrayMeaning(schema: Zod, named: unknown): ReturnType<typeof meaningOf> {
  const element = meaningOf(schema._zod.def.element!);
  if (isArray(element.type)) throw invalid('an array cannot hold arrays');
  if (named !== undefined) throw invalid("give columnType to the array's elements");
  return { type: arrayOf(element.type), present: (scalars) => (scalars as Scalar[]).map(element.present) };
}

function scalarMeaning(schema: Zod, named: unknown): ReturnType<typeof meaningOf> {
  const { def } = schema._zod;
  const name = kindOf(schema);
  if (!Object.hasOwn(KINDS, name)) {
    const remedy =
      name === 'optional' ? 'Use nullable() or default()' : 'A field is a single value or an array of them';
    throw invalid(`zod's "${name}" has no column type. ${remedy}`);
  }
  const kind = KINDS[name];
  const formats = [def, ...(def.checks ?? []).map((check) => check._zod.def)].map(({ format }) => format);
  const formatted = name === 'number' ? formats.map((format) => NUMBER_FORMATS[format!]).find(Boolean) : undefined;
  const isSymbol = name === 'string' && def.type === 'enum';
  const type = (named ?? formatted ?? (isSymbol ? 'SYMBOL' : kind.usual)) as ScalarType;
  if (kind.types.includes(type)) return { type, present: kind.presenter(type) };
  throw invalid(`columnType is ${show(named)}, but a ${name} can be kept only as ${kind.types.join(', ')}`);
}

function kindOf(schema: Zod): string {
  const { def, bag } = schema._zod;
  if (def.type === 'template_literal') return 'string';
  if (def.type === 'custom' && (bag?.Class === Uint8Array || schema.safeParse(new Uint8Array()).success))
    return 'bytes';
  const kinds = new Set((def.values ?? Object.values(def.entries ?? {})).map((value) => typeof value));
  return kinds.size === 1 ? [...kinds][0] : def.type;
}

function invalid(message: string): OrcaError {
  return new OrcaError('INVALID_SCHEMA', message);
}

/** The value as the runtime holds it, once the field's schema has accepted it. */
export function admit({ name, type, schema }: EventField, given: unknown): Scalar {
  const result = schema?.safeParse(given);
  if (given === undefined && !result?.success) throw new OrcaError('INVALID_VALUE', `field ${show(name)} is missing`);
  if (result?.success === false) throw refusal(`field ${show(name)} is ${show(given)}`, result.error.issues);
  const value = result ? result.data : given;
  const scalar = parserOf(type)(value);
  if (scalar === undefined) throw misfit(`field ${show(name)}`, value, type);
  return scalar;
}

export function refusal(subject: string, [{ message }]: readonly Issue[]): OrcaError {
  return new OrcaError('INVALID_VALUE', `${subject}: ${message.replace(/^Invalid (input|option): /, '')}`);
}
