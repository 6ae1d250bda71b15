/**
 * DuckDB runs in a process of its own. It cannot be interrupted everywhere, counts only some of its memory, and would
 * hold the threads on which the tables' logs are synced. A process can always be ended, and its crash harms nothing.
 */
import { fork, type ChildProcess } from 'node:child_process';
import { createRequire } from 'node:module';
import { OrcaError } from '../base/errors.js';
import { Deferred } from '../base/promises.js';
import type { Reply, Steps } from './messages.js';

/** All that it gets of the environment, which may hold secrets: what a system needs to start Node and load a library. */
const INHERITED = ['PATH', 'SystemRoot', 'LD_LIBRARY_PATH', 'DYLD_LIBRARY_PATH', 'NODE_PATH'];

export class QueryProcess {
  private readonly child: ChildProcess;
  private readonly exit = new Deferred();
  private reply: Deferred<Reply> | undefined;
  private endedBy: OrcaError | undefined;

  constructor() {
    // The manifest names the built file, which Node can run even when this code comes from the TypeScript source.
    this.child = fork(createRequire(import.meta.url).resolve('#sql'), {
      env: { ...Object.fromEntries(INHERITED.map((name) => [name, process.env[name]])), TZ: 'UTC' },
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.child.on('message', (reply) => this.reply?.resolve(reply as Reply));
    this.child.on('exit', (code, signal) => this.noteExit(deathOf(signal ?? `code ${code}`)));
    this.child.on('error', (cause) => {
      this.noteExit(new OrcaError('THREAD_FAILED', `the query's process has failed (${cause.message})`, { cause }));
    });
    this.keepAlive(false);
  }

  get isAlive(): boolean {
    return this.endedBy === undefined;
  }

  get isWorking(): boolean {
    return this.reply !== undefined;
  }

  async call<Step extends keyof Steps>(
    step: Step,
    input: Parameters<Steps[Step]>[0],
  ): Promise<ReturnType<Steps[Step]>> {
    if (this.endedBy) throw this.endedBy;
    this.reply = new Deferred();
    this.keepAlive(true);
    try {
      // A write fails only when the process has gone, and its exit says why.
      this.child.send({ step, input }, () => {});
      const reply = await this.reply.promise;
      if ('code' in reply) throw new OrcaError(reply.code, reply.message);
      return reply.output as ReturnType<Steps[Step]>;
    } finally {
      this.reply = undefined;
      if (this.isAlive) this.keepAlive(false);
    }
  }

  /** Resolves when the process has gone. */
  kill(): Promise<void> {
    this.endedBy ??= new OrcaError('CLOSED', "the query's process has been ended");
    this.keepAlive(true);
    this.child.kill('SIGKILL');
    return this.exit.promise;
  }

  private noteExit(reason: OrcaError): void {
    this.endedBy ??= reason;
    this.reply?.reject(this.endedBy);
    this.exit.resolve();
  }

  /** A process that is not being waited for must not keep the program from ending. */
  private keepAlive(isWaitedFor: boolean): void {
    for (const handle of [this.child, this.child.channel]) handle?.[isWaitedFor ? 'ref' : 'unref']();
  }
}

/** The process kills itself when it outgrows its limit, as the system does when memory runs out, and V8 aborts. */
function deathOf(how: string): OrcaError {
  if (how !== 'SIGKILL' && how !== 'SIGABRT') {
    return new OrcaError('THREAD_FAILED', `the query's process ended with ${how}`);
  }
  return new OrcaError('LIMIT_EXCEEDED', `the query's process was ended for want of memory (${how}). Ask for less`);
}
