export { OrcaError, type OrcaErrorCode } from './base/errors.js';
export type { RemoteCatalog } from './client/catalog.js';
export { connect, type Client, type ConnectOptions } from './client/client.js';
export type { RemoteGraphInfo, RemoteGraphMeta, RemoteTableMeta } from './client/meta.js';
export type { ConnectionChange, RemoteSubscribeOptions } from './client/subscribe-options.js';
export type { RemoteSubscription } from './client/subscription.js';
export type { RemoteAppendOptions, RemoteReadOptions, RemoteTable } from './client/table.js';
export { Batch } from './data/batch.js';
export type { GraphStats, ServerInfo } from './protocol/index.js';
