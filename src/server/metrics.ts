/** Prometheus metrics. Those of tables and graphs are read from the back end at each scrape, and cost nothing between. */
import { OrcaError } from '../base/errors.js';
import { shortName } from '../catalog/names.js';
import type { GraphStats } from '../protocol/index.js';
import { graph as graphSchema } from '../protocol/schemas/graphs.js';
import type { Backend } from './backend.js';

export const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** Each without the prefix `orcastream_`. A name that ends in `_total` is a counter. */
const HELP = {
  table_rows_total: 'Rows ever appended to the table',
  table_kept_rows: 'Rows that the table keeps',
  table_offsets_total: "On a cluster, the sum of the ends of the table's partitions",
  graph_status: '1 for the status that the graph is in',
  graph_failures_total: 'Times that the graph has failed, also those from which it has recovered',
  graph_lag_rows: 'Rows in its tables that the graph has not handled',
  graph_lag_offsets: 'On a cluster, the offsets in its input that the graph has not handled',
  graph_checkpoint_age_seconds: 'Time since the last good checkpoint',
  graph_checkpoint_failures: 'Checkpoints that have failed since the last good one',
  source_rejected_total: 'Bad messages that the source has met',
  engine_rows_in_total: 'Rows that the engine has taken',
  engine_rows_out_total: 'Rows that the engine has emitted',
  engine_late_rows_total: 'Rows that came too late for the engine',
  engine_keys: 'Keys for which the engine holds state',
  engine_state_bytes: "An estimate of the engine's state",
  http_requests_total: 'Requests that have ended',
  http_request_seconds_total: 'Time that those requests took',
  http_errors_total: 'Errors sent to clients',
  http_subscribers: 'Subscriptions and polls under way',
  http_pending_bytes: 'Memory held by appends under way',
};

type Name = keyof typeof HELP;
type Labels = Readonly<Record<string, string | number>>;

class Samples {
  private readonly families = new Map<Name, Map<string, number>>();

  /** Adds to the sample with these labels. */
  add(name: Name, labels: Labels, value: number | null): void {
    if (value === null) return;
    const family = this.families.get(name) ?? new Map<string, number>();
    const key = Object.entries(labels)
      .map(([label, text]) => `${label}="${escaped(String(text))}"`)
      .join(',');
    this.families.set(name, family.set(key, (family.get(key) ?? 0) + value));
  }

  toText(): string {
    const lines = [...this.families].flatMap(([name, family]) => [
      `# HELP orcastream_${name} ${HELP[name]}`,
      `# TYPE orcastream_${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}`,
      ...[...family].map(([labels, value]) => `orcastream_${name}${labels && `{${labels}}`} ${value}`),
    ]);
    return lines.map((line) => `${line}\n`).join('');
  }
}

function escaped(text: string): string {
  return text.replace(/[\\"\n]/g, (mark) => (mark === '\n' ? '\\n' : `\\${mark}`));
}

/** The labels are names of routes, statuses and codes, so no client can make more of them. */
export class RequestCounts extends Samples {
  count(route: string, status: number, code: string | undefined, ms: number): void {
    this.add('http_requests_total', { route, status }, 1);
    this.add('http_request_seconds_total', { route }, ms / 1000);
    if (code) this.add('http_errors_total', { code }, 1);
  }
}

interface Measured {
  readonly backend: Backend;
  readonly counts: RequestCounts;
  readonly subscribers: { readonly count: number };
  readonly uploads: { readonly used: number };
}

export async function metricsText({ backend, counts, subscribers, uploads }: Measured): Promise<string> {
  const samples = new Samples();
  for (const catalog of await backend.listCatalogs()) await addCatalog(samples, backend, catalog).catch(unlessGone);
  samples.add('http_subscribers', {}, subscribers.count);
  samples.add('http_pending_bytes', {}, uploads.used);
  return samples.toText() + counts.toText();
}

/** What is dropped during a scrape has no more metrics. */
function unlessGone(error: unknown): void {
  if (!(error instanceof OrcaError && error.code === 'NOT_FOUND')) throw error;
}

async function addCatalog(samples: Samples, backend: Backend, catalog: string): Promise<void> {
  // A cluster counts Kafka's offsets, which are not rows.
  const isCluster = backend.kind === 'cluster';
  for (const { name: table, firstOffset, nextOffset } of await backend.listTables(catalog)) {
    samples.add(isCluster ? 'table_offsets_total' : 'table_rows_total', { catalog, table }, nextOffset);
    if (!isCluster) samples.add('table_kept_rows', { catalog, table }, nextOffset - firstOffset);
  }
  for (const { name } of await backend.listGraphs(catalog)) {
    const labels = { catalog, graph: name };
    const graph = await backend.graph(catalog, name);
    const stats = await graph.stats();
    addGraph(samples, labels, stats);
    for (const { lag } of stats.graph.tasks)
      samples.add(isCluster ? 'graph_lag_offsets' : 'graph_lag_rows', labels, lag);
    const statuses = (await graph.checkpoints()).map(({ status }) => status);
    const since = statuses.slice(statuses.lastIndexOf('SUCCESS') + 1);
    samples.add('graph_checkpoint_failures', labels, since.filter((one) => one === 'ERROR' || one === 'FAILED').length);
  }
}

function addGraph(samples: Samples, labels: Labels, { graph, nodes }: GraphStats): void {
  for (const status of graphSchema.shape.status.options) {
    samples.add('graph_status', { ...labels, status }, Number(status === graph.status));
  }
  samples.add('graph_failures_total', labels, graph.failures ?? null);
  samples.add('graph_checkpoint_age_seconds', labels, graph.checkpointAgeMs && graph.checkpointAgeMs / 1000);
  for (const { name, table, rejected } of graph.sources) {
    samples.add('source_rejected_total', { ...labels, source: name, table: shortName(table) }, rejected);
  }
  for (const node of nodes.filter(({ isEngine }) => isEngine)) {
    const own = { ...labels, engine: node.name ? shortName(node.name) : `#${node.id}`, type: node.type };
    samples.add('engine_rows_in_total', own, node.rowsIn);
    samples.add('engine_rows_out_total', own, node.rowsOut);
    samples.add('engine_late_rows_total', own, node.lateRows);
    samples.add('engine_keys', own, node.keys);
    samples.add('engine_state_bytes', own, node.stateBytes);
  }
}
