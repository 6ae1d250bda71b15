import { qualify, shortName } from '../../catalog/names.js';
import { notFound } from '../../catalog/tables.js';
import type { BackfillWaitOptions, RemoteBackfillOptions } from '../../client/backfill.js';
import type { BackfillProgress, BackfillReport } from '../../history.js';
import { counted, print, printJson, type Terminal } from '../command.js';
import { interruptible } from '../interrupt.js';
import { withProgress } from '../progress.js';
import { catalogName, withDirectory, withServer, type TargetFlags } from '../target.js';

type Options = RemoteBackfillOptions & BackfillWaitOptions;

export interface BackfillFlags extends TargetFlags, Omit<RemoteBackfillOptions, 'inputs' | 'outputs'> {
  readonly input?: Record<string, string>;
  readonly output?: Record<string, string>;
  readonly json?: boolean;
}

export async function backfill(
  graph: string,
  pipeline: string | undefined,
  flags: BackfillFlags,
  terminal: Terminal,
): Promise<void> {
  const { from, to, warmup, lookAhead, createTables, batching, input: inputs, output: outputs } = flags;
  let latest: BackfillProgress = { progress: 0, rowsRead: 0 };
  const onProgress = (progress: BackfillProgress): void => void (latest = progress);
  const describe = (): string => `${Math.floor(100 * latest.progress)}%, ${counted(latest.rowsRead, 'row')} read`;
  const report = await interruptible(terminal, (signal) => {
    const options = { from, to, warmup, lookAhead, createTables, batching, inputs, outputs, signal, onProgress };
    return withProgress(terminal, describe, (): Promise<BackfillReport> => {
      if (pipeline !== undefined) return inDirectory(graph, pipeline, flags.dir!, options, terminal);
      return withServer(flags, terminal, async (client) =>
        client.catalog(await catalogName(client, flags, graph)).backfill(graph, options),
      );
    });
  });
  if (flags.json) return printJson(terminal, report);
  const lines = report.outputs.map(outputLine);
  await print(terminal.stdout, `Read ${counted(report.rowsRead, 'row')}.\n${lines.join('')}`);
}

/** A warm-up always leaves rows out, but losing all of them suggests that the output goes by the wrong time. */
function outputLine({ table, rows, rowsOutside }: BackfillReport['outputs'][number]): string {
  const isAllOutside = rows === 0 && rowsOutside > 0;
  const why = isAllOutside
    ? ` (${counted(rowsOutside, 'row')} left out, with a time that is null or outside the range)`
    : '';
  return `${shortName(table)}: ${counted(rows, 'row')}${why}\n`;
}

/** The graphs are only planned, so the directory's own graphs and stream tables stay as they are. */
async function inDirectory(
  graph: string,
  file: string,
  dir: string,
  options: Options,
  terminal: Terminal,
): Promise<BackfillReport> {
  const [{ loadPipeline, planPipeline }, { Backfill }] = await Promise.all([
    import('../pipeline.js'),
    import('../../history/backfill/backfill.js'),
  ]);
  const pipeline = await loadPipeline(file);
  return withDirectory(dir, terminal, async (runtime) => {
    const { jobs, name } = runtime.catalog(pipeline.catalog);
    const plans = (await planPipeline(pipeline, jobs.history)).graphs.map(({ plan }) => plan);
    const fqn = qualify(name, 'graph', graph);
    const plan = plans.find((each) => each.fqn === fqn);
    if (!plan)
      throw notFound(
        'graph',
        fqn,
        plans.map((each) => each.fqn),
      );
    return new Backfill(jobs, plan, options).run();
  });
}
