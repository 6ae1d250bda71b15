/** The types that engine options share, and by which the schema flows through a chain of engines. */
import type { Schema } from '../data/schema.js';
import type { DataType, TemporalType } from '../data/types.js';

/** The name of a column; any text once the schema is known at run time only. */
export type ColumnName<S extends Schema> = keyof S & string;

/** The name of a column that may have one of these types. */
export type ColumnOfType<S extends Schema, Type extends DataType> = {
  [Name in ColumnName<S>]: Extract<S[Name], Type> extends never ? never : Name;
}[ColumnName<S>];

export type TimeColumnName<S extends Schema> = ColumnOfType<S, TemporalType>;

/** One column name or several. */
export type ColumnNames<S extends Schema> = ColumnName<S> | readonly ColumnName<S>[];

/** A formula, with its type if that is to be checked and known to the compiler. */
export type Metric = string | { readonly formula: string; readonly type: DataType };

/** A formula, formulas named by the naming rule or by `as`, or formulas by output name. */
export type Metrics = string | readonly string[] | { readonly [outputName: string]: Metric };

/** The columns named by an option, with their types. */
export type Picked<S extends Schema, Names> = {
  [Name in Extract<Names extends readonly (infer Each)[] ? Each : Names, string>]: Name extends keyof S
    ? S[Name]
    : DataType;
};

/** The columns that metrics give. A copied column keeps its type, and a computed one is loose unless declared. */
export type MetricColumns<S extends Schema, M> = M extends string | readonly unknown[]
  ? Schema
  : {
      -readonly [Name in keyof M as `${Name & (string | number)}`]: M[Name] extends {
        type: infer Type extends DataType;
      }
        ? Type
        : M[Name] extends keyof S
          ? S[M[Name]]
          : DataType;
    };

/** One flat schema from an intersection, so that editors show its columns. */
export type Columns<Parts> = { [Name in keyof Parts]: Extract<Parts[Name], DataType> } & {};
