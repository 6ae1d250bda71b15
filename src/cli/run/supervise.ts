/** Runs a pipeline until it ends, fails or is told to stop. However it ends, the runtime is closed in good order. */
import { resolve } from 'node:path';
import { messageOf, OrcaError } from '../../base/errors.js';
import { ignore, unlessAborted } from '../../base/promises.js';
import { placeOf, shortName } from '../../catalog/names.js';
import { LONGEST_WAIT } from '../../client/options.js';
import { Watchdog } from '../../client/timing.js';
import type { Terminal } from '../command.js';
import { refuseBackup } from '../directories.js';
import { loadPipeline, planPipeline, type Pipeline } from '../pipeline.js';
import { blame, isLeftOver } from '../pipeline/blame.js';
import { temporaryFolder } from '../../storage/temporary.js';
import { checkChanges } from './changes.js';
import { Instance, type Setting } from './instance.js';
import { createLog, type Log } from './log.js';
import { serveOptions, withFlagWords, type RunFlags } from './settings.js';
import { WatchedFiles } from './watch.js';

const SLOW_START_MS = 5000;

export async function supervise(path: string, flags: RunFlags, terminal: Terminal, signal: AbortSignal): Promise<void> {
  const serve = serveOptions(flags, terminal.env);
  if (flags.dir !== undefined) refuseBackup(flags.dir);
  // State passes from one version to the next through a directory.
  const scratch = flags.watch && flags.dir === undefined ? temporaryFolder() : undefined;
  try {
    await new Supervisor(path, flags, createLog(terminal, flags), signal).run(flags.dir ?? scratch?.path, serve);
  } catch (error) {
    throw withFlagWords(error);
  } finally {
    scratch?.remove();
  }
}

class Supervisor {
  private readonly stop = new AbortController();
  private readonly signal: AbortSignal;
  private files = new WatchedFiles();
  private setting!: Setting;
  private instance!: Instance;
  /** What the pipeline's own timers or listeners have thrown. */
  private crash: { error: unknown } | undefined;

  constructor(
    private readonly path: string,
    private readonly flags: RunFlags,
    private readonly log: Log,
    interrupt: AbortSignal,
  ) {
    this.signal = AbortSignal.any([interrupt, this.stop.signal]);
  }

  async run(dir: string | undefined, serve: Setting['serve']): Promise<void> {
    const { flags, log, signal } = this;
    this.setting = {
      dir,
      serve,
      log,
      signal,
      onChange: flags.onChange,
      server: flags.server,
      onFailure: this.onFailure,
    };
    process.on('uncaughtException', this.onCrash);
    try {
      const loading = loadPipeline(this.path, this.files);
      await this.patiently(unlessAborted(loading, signal), "still loading: waiting for the pipeline's top level");
      if (!signal.aborted) await this.start(await loading, 'running');
      // What was stopped as it started may have been a job with an end.
      const wasStoppedEarly = signal.aborted && flags.server !== true && !this.instance?.server;
      const isCutShort = this.instance && (await this.wait().finally(() => this.close()));
      if (this.crash) throw blame(this.crash.error, this.path, this.files);
      this.checkOutcome(wasStoppedEarly || isCutShort);
    } finally {
      process.off('uncaughtException', this.onCrash);
    }
  }

  private async start(pipeline: Pipeline, message: string): Promise<void> {
    const slow = "still starting: restoring state, or waiting for the pipeline's function";
    this.instance = await this.patiently(Instance.start(pipeline, this.setting), slow);
    const { server, graphs } = this.instance;
    // Each later version takes the same port, also one that the system chose.
    this.setting = { ...this.setting, serve: { ...this.setting.serve, port: server?.port } };
    const names = graphs.map((graph) => shortName(graph.name())).join();
    if (!this.signal.aborted) this.log('info', message, { graphs: names, url: server?.url, dir: this.flags.dir });
    if (graphs.some(({ status }) => status === 'failed')) this.onFailure();
  }

  /** Logs the message if the step takes long. */
  private patiently<T>(step: Promise<T>, message: string): Promise<T> {
    const timer = setTimeout(() => this.log('info', message), SLOW_START_MS).unref();
    return step.finally(() => clearTimeout(timer));
  }

  /** True if a pipeline that would have ended by itself was stopped before that. */
  private async wait(): Promise<boolean> {
    const { instance, signal } = this;
    const keepAlive = setInterval(ignore, LONGEST_WAIT);
    try {
      if (this.flags.watch) await this.watch();
      else if (instance.server || !instance.isBounded) await unlessAborted(new Promise(ignore), signal);
      else {
        const finished = instance.finished().catch((error: unknown) => {
          if (instance.failed.length === 0) throw error;
        });
        await unlessAborted(finished, signal);
        return signal.aborted;
      }
      return false;
    } finally {
      clearInterval(keepAlive);
    }
  }

  private async watch(): Promise<void> {
    for (await this.files.changed(this.signal); !this.signal.aborted; await this.files.changed(this.signal)) {
      this.files = new WatchedFiles().add(resolve(this.path));
      const next = await this.checkUnlessSaved().catch((error: unknown) => this.refuse(error));
      if (!next || this.signal.aborted) continue;
      const old = this.instance;
      await old.close();
      await this.start(next, 'reloaded').catch(async (error: unknown) => {
        await this.start(old.pipeline, 'running');
        this.refuse(error);
      });
    }
  }

  /** A version that never finishes loading must not keep the next one out. */
  private async checkUnlessSaved(): Promise<Pipeline | undefined> {
    const watchdog = new Watchdog(this.signal);
    const saved = this.files.changed(watchdog.signal).then(() => undefined);
    const slow = "not reloaded yet: waiting for the pipeline's top level or its function";
    return this.patiently(Promise.race([this.check(), saved]), slow).finally(() => watchdog.release());
  }

  /** The new version, if it builds and may take over the state of the one that runs. */
  private async check(): Promise<Pipeline> {
    const pipeline = await loadPipeline(this.path, this.files);
    const { graphs } = await planPipeline(pipeline);
    checkChanges(
      this.instance.graphs.map(({ plan }) => plan),
      graphs,
      this.flags.onChange,
    );
    return pipeline;
  }

  private refuse(error: unknown): undefined {
    if (!(error instanceof OrcaError)) throw error;
    if (error.code === 'INVALID_FILE') this.files.addFolders();
    this.log('error', `not reloaded, so the version before runs on: ${messageOf(withFlagWords(error))}`);
    return undefined;
  }

  private async close(): Promise<void> {
    if (this.signal.aborted) this.log('info', 'stopping: working off what is appended. Another signal ends it at once');
    await this.instance.close();
  }

  private checkOutcome(isCutShort: boolean): void {
    const failed = this.instance?.failed ?? [];
    const reasons = failed.map((graph) => graph.reason ?? `${placeOf('graph', graph.name())} failed`);
    if (failed.length > 0) throw new OrcaError('GRAPH_FAILED', reasons.join('\n'));
    const resumes = this.flags.dir === undefined ? '' : '. Run it again to go on';
    if (isCutShort) throw new OrcaError('CLOSED', `stopped before its sources had ended${resumes}`);
    this.log('info', this.signal.aborted ? 'stopped' : 'finished');
  }

  /** A server stays up, since the console shows the reason and can run the graph again. */
  private readonly onFailure = (): void => {
    if (!this.instance || this.flags.watch) return;
    if (this.flags.exitOnFailure || !this.instance.server) this.stop.abort();
  };

  private readonly onCrash = (error: unknown): void => {
    if (isLeftOver(error)) return;
    if (this.flags.watch) return this.log('error', blame(error, this.path, this.files).message);
    this.crash ??= { error };
    this.stop.abort();
  };
}
