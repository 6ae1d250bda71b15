export type { Clock } from './base/clock.js';
export { OrcaError, type OrcaErrorCode } from './base/errors.js';
export type { Sink, SinkContext, SinkWriter } from './connector/sink.js';
export type { Source, SourceChunk, SourceContext } from './connector/source.js';
export { Batch, type BatchInput } from './data/batch.js';
export type { InputRow, Row, Value } from './data/row-types.js';
export type { Schema, SchemaInput } from './data/schema.js';
export type { DataType } from './data/types.js';
export {
  defineAggregateFunction,
  defineScalarFunction,
  defineStateFunction,
  type UserFunction,
} from './formula/user-functions.js';
