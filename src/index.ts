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
export type { RowFilter } from './catalog/row-filter.js';
export type { ReadOptions, StreamTable } from './catalog/stream-table.js';
export type { SubscribedBatch, SubscribeOptions, Subscription } from './catalog/subscription-options.js';
export type { KeyedTableOptions, LatestKeyedTableOptions, TableOptions } from './catalog/table-definition.js';
export type { DeliveryGuarantee } from './connector/guarantee.js';
export type { RejectedMessage } from './connector/source.js';
export type { GraphConfig, LinkConfig } from './graph/builder/config.js';
export type { DStream, ParallelizeOptions, TableStream } from './graph/builder/dstream.js';
export type { PredictOptions } from './graph/builder/predict-method.js';
export type { FeedOptions } from './graph/builder/sources.js';
export type { StreamGraph } from './graph/builder/stream-graph.js';
export type { CheckpointConfig, SubmitOptions } from './graph/checkpoint-config.js';
export type { GraphStatus } from './graph/job.js';
export type { SharedDict, SharedKeyedTable, SharedTable, UdfContext } from './graph/shared/types.js';
export { importFunctions, type ImportedFunctions } from './graph/threads/import-functions.js';
export type { ParallelSection } from './graph/threads/report.js';
export type { Catalog } from './runtime/catalog.js';
export type { EngineMeta, GraphInfo, GraphMeta, Lineage, SubscriptionMeta, TableMeta } from './runtime/meta.js';
export { openRuntime, type Runtime, type RuntimeOptions } from './runtime/runtime.js';
export type {
  DeviceOptions,
  DualOwnershipOptions,
  NarrowReactiveStateOptions,
  ReactiveStatelessOptions,
  ReactiveStateOptions,
  RuleEngineOptions,
  SparseReactiveStateOptions,
  SparseRule,
  StatelessRule,
} from './graph/builder/state-methods.js';
export type {
  AnomalyDetectionOptions,
  CrossSectionalOptions,
  DailyTimeSeriesOptions,
  SessionWindowOptions,
  TimeBucketOptions,
  TimeSeriesOptions,
} from './graph/builder/window-methods.js';
export type { CheckpointJob } from './graph/recovery/graph-files.js';
export type { BackupOptions, BackupReport } from './runtime/backup.js';
export type { RestoreOptions } from './runtime/restore.js';
export type { PersistenceMeta } from './runtime/persistence.js';
export type {
  AsofJoinOptions,
  EqualJoinOptions,
  LeftSemiJoinOptions,
  LookupJoinOptions,
  NearestJoinOptions,
  SnapshotJoinOptions,
  WindowJoinOptions,
} from './graph/builder/join-options.js';
export { callbackSink, type CallbackSinkOptions } from './sinks/in-process/callback.js';
export { nodeStreamSink, type NodeStreamSinkOptions } from './sinks/in-process/node-stream.js';
export { iterableSource } from './sources/in-process/iterable.js';
export { nodeStreamSource, type NodeStreamSourceOptions } from './sources/in-process/node-stream.js';
export { observableSource, type ObservableSourceOptions } from './sources/in-process/observable.js';
export type { InProcessSourceOptions } from './sources/in-process/source.js';
export type { SqlOptions } from './sql/options.js';
export type { SqlParam, SqlParams } from './sql/params.js';
