import { OrcaError } from '../base/errors.js';
import { QueryProcess } from './process.js';

const IDLE_MS = 60_000;
/** For a query to wind down. One whose reader has had enough may be busy with more. */
const GRACE_MS = 2000;

/** The query processes of one runtime. Starting one takes far longer than a small query, so they are kept a while. */
export class ProcessPool {
  private readonly idle = new Map<QueryProcess, NodeJS.Timeout>();
  private readonly all = new Set<QueryProcess>();
  private isClosed = false;

  take(): QueryProcess {
    if (this.isClosed) throw new OrcaError('CLOSED', 'the runtime is closed');
    // The newest, so that the spare ones of a burst run out.
    for (const [process, timer] of [...this.idle].reverse()) {
      clearTimeout(timer);
      this.idle.delete(process);
      if (process.isAlive) return process;
      this.all.delete(process);
    }
    const process = new QueryProcess();
    this.all.add(process);
    return process;
  }

  /** Resolves when the process has stopped working on its query. */
  async giveBack(process: QueryProcess): Promise<void> {
    const timer = setTimeout(() => void process.kill(), GRACE_MS);
    const isFit = !process.isWorking && (await process.call('end', null).catch(() => false));
    clearTimeout(timer);
    if (!isFit || this.isClosed) return this.end(process);
    this.idle.set(process, setTimeout(() => void this.end(process), IDLE_MS).unref());
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.all].map((process) => this.end(process)));
  }

  private async end(process: QueryProcess): Promise<void> {
    clearTimeout(this.idle.get(process));
    this.idle.delete(process);
    await process.kill();
    this.all.delete(process);
  }
}
