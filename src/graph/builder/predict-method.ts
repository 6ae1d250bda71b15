import type { Schema } from '../../data/schema.js';
import type { ColumnOfType, Columns } from '../../engines/option-types.js';
import type { IntegerType } from '../../data/types.js';
import type { Classifier, Model, ScoringOptions } from '../../scoring/models.js';
import type { DStream } from './dstream.js';

/** The options of a stream's `predict`. */
export interface PredictOptions extends ScoringOptions {
  /** The name of the column that is added. `'prediction'` by default. */
  readonly outputColumn?: string;
}

type FeaturesOf<M extends Model> = M['xColNames'][number];

/** A model whose features the compiler knows must find them among the stream's numeric columns. */
type Suited<S extends Schema, M extends Model> =
  string extends FeaturesOf<M>
    ? unknown
    : { readonly xColNames: readonly ColumnOfType<S, 'BOOL' | IntegerType | 'FLOAT' | 'DOUBLE'>[] };

type NameOf<Options> = 'outputColumn' extends keyof Options ? Options['outputColumn'] & string : 'prediction';

type TypeOf<M, Options> = 'probabilityOf' extends keyof Options ? 'DOUBLE' : M extends Classifier ? 'INT' : 'DOUBLE';

/** A name that is known only at run time leaves all the columns to be checked then. */
type Scored<S extends Schema, Name extends string, Type> = string extends Name | keyof S
  ? Schema
  : Columns<S & Record<Name, Type>>;

export interface PredictMethod<S extends Schema> {
  /**
   * Adds a column with each row's score by a model of `orcastream/ml`: INT for a label, and else DOUBLE. Name the engine,
   * and `catalog.updateModel` swaps the model while the graph runs.
   */
  predict<M extends Model, const Options extends PredictOptions = Record<never, never>>(
    model: M & Suited<S, M>,
    options?: Options & Record<Exclude<keyof Options, keyof PredictOptions>, never>,
  ): DStream<Scored<S, NameOf<Options>, TypeOf<M, Options>>>;
}
