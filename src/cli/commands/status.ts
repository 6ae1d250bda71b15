import { OrcaError } from '../../base/errors.js';
import { catalogOf, placeOf, shortName } from '../../catalog/names.js';
import { bytesText, examples, print, printJson, say, type CommandDefinition, type Terminal } from '../command.js';
import { listing } from '../table.js';
import { addTargetFlags, catalogName, catalogsOf, withTarget } from '../target.js';
import type { EngineSummary, GraphSummary, Target, TargetCatalog, TargetFlags } from '../target.js';

interface Flags extends TargetFlags {
  readonly json?: boolean;
}

interface Report extends GraphSummary {
  readonly name: string;
  readonly lag: number;
  readonly lastCheckpoint: Date | undefined;
  readonly engines: readonly EngineSummary[];
}

export const statusCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('status')
    .summary('show how the graphs are doing')
    .description('Show each graph with its lag, late rows, state and last checkpoint. Exits with 1 if one has failed.')
    .argument('[graph]', 'a graph to show with its engines, sources and tasks')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('status', 'status minuteBars', 'status --url https://streams.example:8848 --json'));
  addTargetFlags(command).action((name: string | undefined, flags: Flags) =>
    withTarget(flags, terminal, (target) => status(target, name, flags, terminal)),
  );
};

async function status(target: Target, name: string | undefined, flags: Flags, terminal: Terminal): Promise<void> {
  const reports: Report[] = [];
  const catalogs =
    name === undefined ? await catalogsOf(target, flags) : [target.catalog(await catalogName(target, flags, name))];
  for (const catalog of catalogs) {
    const graphs = name === undefined ? await catalog.getStreamGraphMeta() : [await catalog.getStreamGraphMeta(name)];
    reports.push(...(await Promise.all(graphs.map((graph) => reportOn(catalog, graph)))));
  }
  if (flags.json) await printJson(terminal, name === undefined ? reports : reports[0]);
  else if (reports.length === 0) say(terminal, 'There are no graphs.');
  else await print(terminal.stdout, [overview(reports), ...(name === undefined ? [] : details(reports[0]))].join('\n'));
  const failed = reports.filter(({ status }) => status === 'failed' || status === 'error');
  const reasons = failed.map(({ fqn, status, reason }) => reason ?? `${placeOf('graph', fqn)}: ${status}`);
  if (failed.length > 0) throw new OrcaError('GRAPH_FAILED', reasons.join('\n'));
}

async function reportOn(catalog: TargetCatalog, graph: GraphSummary): Promise<Report> {
  const { fqn, status, reason, semantics, tasks, sources } = graph;
  const [engines, checkpoints] = await Promise.all([
    catalog.getOrcaStreamEngineMeta(fqn),
    catalog.getOrcaCheckpointJobInfo(fqn),
  ]);
  return {
    ...{ name: shortName(fqn), fqn, status, reason, semantics, tasks, sources },
    lag: sum(tasks, 'lag'),
    lastCheckpoint:
      checkpoints.findLast(({ status }) => status === 'SUCCESS')?.finishedTimeStamp ?? oldestSnapshot(tasks),
    engines,
  };
}

function oldestSnapshot(tasks: GraphSummary['tasks']): Date | undefined {
  return tasks.flatMap(({ snapshotTime }) => snapshotTime ?? []).sort((a, b) => a.getTime() - b.getTime())[0];
}

function overview(reports: readonly Report[]): string {
  const rows = reports.map(({ fqn, name, status, lag, engines, sources, lastCheckpoint }) => {
    const figures = [lag, sum(engines, 'lateRows'), sum(sources, 'rejected'), bytesText(sum(engines, 'stateBytes'))];
    // A graph that this process has not run has no figures, which is not the same as zeros.
    const isKnown = status !== 'stopped' || engines.length + sources.length + lag > 0;
    return [catalogOf(fqn), name, status, ...figures.map((figure) => (isKnown ? figure : '-')), ago(lastCheckpoint)];
  });
  return listing(['CATALOG', 'GRAPH', 'STATUS', 'LAG', 'LATE ROWS', 'BAD MESSAGES', 'STATE', 'CHECKPOINT'], rows);
}

function details({ engines, sources, tasks }: Report): string[] {
  const engineRows = engines.map(({ type, name, rowsIn, rowsOut, lateRows, keys, stateBytes }) => [
    ...[type, name, rowsIn, rowsOut],
    ...[lateRows, keys, bytesText(stateBytes)],
  ]);
  const sourceRows = sources.map(({ name, table, rejected }) => [name, shortName(table), rejected]);
  const taskRows = tasks.map(({ id, name, status, owner, lag, rowsIn, snapshotTime }) => [
    name ?? id,
    status,
    owner ?? '-',
    lag,
    rowsIn ?? '-',
    ago(snapshotTime),
  ]);
  return [
    ...(engines.length > 0
      ? [listing(['ENGINE', 'NAME', 'ROWS IN', 'ROWS OUT', 'LATE ROWS', 'KEYS', 'STATE'], engineRows)]
      : []),
    ...(sources.length > 0 ? [listing(['SOURCE', 'TABLE', 'BAD MESSAGES'], sourceRows)] : []),
    ...(tasks.length > 1 ? [listing(['TASK', 'STATUS', 'OWNER', 'LAG', 'ROWS IN', 'SNAPSHOT'], taskRows)] : []),
  ];
}

function sum<Key extends string>(items: readonly Record<Key, number>[], key: Key): number {
  return items.reduce((total, item) => total + item[key], 0);
}

function ago(time: Date | undefined): string {
  if (!time) return 'none';
  const seconds = Math.max(0, Math.round((Date.now() - time.getTime()) / 1000));
  if (seconds < 120) return `${seconds} s ago`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min ago` : time.toISOString().replace(/\.\d+Z$/, 'Z');
}
