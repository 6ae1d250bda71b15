/** What a schema means to the compiler. Nothing here exists at run time. */
import type { Schema, SchemaInput } from './schema.js';
import type { ARRAY_OF, DataType, FixedArray, FixedType, ScalarType, TemporalType } from './types.js';

/** The object form of a schema that was given in either form. */
export type SchemaOf<Input extends SchemaInput> = Input extends readonly (readonly [string, DataType])[]
  ? { [Pair in Input[number] as Pair[0]]: Pair[1] }
  : { -readonly [Name in keyof Input]: Extract<Input[Name], DataType> };

type ScalarValue<Type> = Type extends 'BOOL'
  ? boolean
  : Type extends 'LONG'
    ? bigint
    : Type extends 'DATE' | 'DATETIME' | 'TIMESTAMP'
      ? Date
      : Type extends 'STRING' | 'SYMBOL' | TemporalType
        ? string
        : Type extends 'BLOB'
          ? Uint8Array
          : number;

/** A cell of that type as `toRows()` gives it. */
export type Value<Type extends DataType = DataType> =
  (Type extends `${infer Element}[]` ? (ScalarValue<Element> | null)[] : ScalarValue<Type>) | null;

type ScalarInput<Type> = Type extends 'LONG'
  ? bigint | number | string
  : Type extends TemporalType
    ? Date | string | number | bigint
    : Type extends 'CHAR'
      ? number | string
      : ScalarValue<Type>;

export type InputValue<Type extends DataType = DataType> =
  | (Type extends `${infer Element}[]` ? ArrayLike<ScalarInput<Element> | null | undefined> : ScalarInput<Type>)
  | null
  | undefined;

/** A row as `toRows()` gives it. */
export type Row<S extends Schema = Schema> = { -readonly [Name in keyof S]: Value<S[Name]> };

/** A row as `append` takes it. A missing key is null. */
export type InputRow<S extends Schema = Schema> = Partial<WholeInputRow<S>>;

/** The `-?` has TypeScript compare such rows by their members. Its shortcut gave answers that depended on their order. */
type WholeInputRow<S extends Schema> = { readonly [Name in keyof S]-?: InputValue<S[Name]> };

/** A value that survives `JSON.stringify`. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/**
 * A SYMBOL column: row `i` holds `dictionary[codes[i]]`, and a code of -1 is null. Batches may share a dictionary, which
 * then grows at its end, and may hold entries that repeat or that no row uses.
 */
export interface SymbolColumn {
  readonly dictionary: readonly string[];
  readonly codes: Int32Array;
}

/** A column as `column()` gives it. */
export type ColumnValues<Type extends DataType = DataType> = Type extends FixedType
  ? (typeof ARRAY_OF)[Type]['prototype']
  : Type extends 'SYMBOL'
    ? SymbolColumn
    : Value<Type>[];

type InputColumn<Type extends DataType> =
  | readonly InputValue<Type>[]
  | (Type extends FixedType ? FixedArray | Uint8Array | Uint16Array | Uint32Array | BigUint64Array : never)
  | (Type extends Extract<ScalarType, 'STRING' | 'SYMBOL'> ? SymbolColumn : never);

export type InputColumns<S extends Schema> = { readonly [Name in keyof S]: InputColumn<S[Name]> };
