export type { KafkaConnectionOptions } from './brokers/kafka/options.js';
export { connectCluster } from './cluster/client/catalog.js';
export type {
  ClusterCatalog,
  ClusterEngineMeta,
  ClusterGraphInfo,
  ClusterOptions,
  ClusterTable,
  ClusterTableMeta,
} from './cluster/client/catalog.js';
export type { ClusterGraphMeta, ClusterTaskMeta } from './cluster/client/status.js';
export type { ClusterBatch, ClusterSubscribeOptions, ClusterSubscription } from './cluster/client/subscription.js';
export type { WorkerEvent, WorkerOptions } from './cluster/worker/options.js';
export { startWorker, type ClusterWorker } from './cluster/worker/worker.js';
