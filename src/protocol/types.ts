/** The types of what travels. Nothing of this file is left at run time. */
import type { z } from 'zod';
import type { RouteName } from './routes.js';
import type * as engines from './schemas/engines.js';
import type * as graphs from './schemas/graphs.js';
import type { SCHEMAS } from './schemas/index.js';
import type * as server from './schemas/server.js';
import type * as tables from './schemas/tables.js';

/** The schema of one part of a route. */
export type SchemaOf<Name extends RouteName, Part extends string> =
  (typeof SCHEMAS)[Name] extends Record<Part, infer Schema extends z.ZodType> ? Schema : z.ZodVoid;

export type QueryOf<Name extends RouteName> = z.input<SchemaOf<Name, 'query'>>;
export type BodyOf<Name extends RouteName> = z.input<SchemaOf<Name, 'body'>>;
export type ResponseOf<Name extends RouteName> = z.output<SchemaOf<Name, 'response'>>;

export type ErrorBody = z.output<typeof tables.errorBody>;
/** What a server says about itself, with its limits. */
export type ServerInfo = z.output<typeof server.info>;
export type Limits = z.output<typeof server.limits>;
export type Columns = z.output<typeof tables.columns>;
export type TableDescription = z.output<typeof tables.table>;
export type Appended = z.output<typeof tables.appended>;
export type Page = z.output<typeof tables.page>;
export type Frame = z.output<typeof tables.frame>;
export type GraphDescription = z.output<typeof graphs.graph>;
export type GraphTopology = z.output<typeof graphs.graphInfo>;
/** A graph's topology, with the figures of every node and edge. */
export type GraphStats = z.output<typeof graphs.graphStats>;
export type NodeStats = z.output<typeof graphs.nodeStats>;
export type EdgeStats = z.output<typeof graphs.edgeStats>;
export type Checkpoint = z.output<typeof graphs.checkpoint>;
export type Rules = z.output<typeof engines.rules>;
export type EngineCommand = z.output<typeof engines.engineCommand>;
