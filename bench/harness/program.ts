/** A contender in a process of its own. For each line that it is sent, it answers with a line: seconds, then checksum. */
import { spawn, type SpawnOptionsWithoutStdio } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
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
      const [seconds, ...checksum] = answer.value.split(' ').map(Number);
      return { seconds, checksum };
    },
    async close() {
      child.stdin.end();
      await closed;
    },
  };
}
