/** A contender in a process of its own. For each line that it is sent, it answers with a line: seconds, then checksum. */
import { spawn, type SpawnOptionsWithoutStdio } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Result } from './workload.js';

export interface Program {
  ask(line: string): Promise<Result>;
  close(): Promise<void>;
}

export function launch([command, ...args]: readonly string[], options: SpawnOptionsWithoutStdio = {}): Program {
  const child = spawn(command, args, { ...options, stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(line) {
      child.stdin.write(`${line}\n`);
      const answer = await answers.next();
      if (answer.done) throw new Error(`${command} ended without an answer to "${line}".`);
      await untilIdle(child.pid!);
      const [seconds, ...checksum] = answer.value.split(' ').map(Number);
      return { seconds, checksum };
    },
    async close() {
      child.stdin.end();
      await closed;
    },
  };
}

/** Waits up to five seconds for a process's collector and compiler threads, which would share the next run's core. */
async function untilIdle(pid: number): Promise<void> {
  const path = `/proc/${pid}/stat`;
  if (!existsSync(path)) return;
  // The user and system time, which are the 12th and 13th fields after the name.
  const timeUsed = (): string => readFileSync(path, 'utf8').split(') ').at(-1)!.split(' ').slice(11, 13).join();
  for (let tries = 0, before = ''; tries < 100 && before !== (before = timeUsed()); tries++) await sleep(50);
}
