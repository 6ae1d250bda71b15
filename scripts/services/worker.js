// A process that runs `orcastream worker` from the build, with its log as a list of events.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export class WorkerProcess {
  /** @type {{ event?: string, time: string, bytes: number, fetchedBytes: number }[]} */
  events = [];
  /** The error that it has ended with, and whatever it has printed outside its log. */
  text = '';

  constructor(name, args, env = {}) {
    this.name = name;
    /** @type {import('node:child_process').SpawnOptions} */
    const options = { env: { ...process.env, ...env }, stdio: ['ignore', 'inherit', 'pipe'] };
    this.child = spawn(
      process.execPath,
      [CLI, 'worker', ...args, '--name', name, '--json', '--log-level', 'debug'],
      options,
    );
    this.ended = once(this.child, 'close').then(([code, signal]) => signal ?? code);
    const kill = () => this.child.kill('SIGKILL');
    process.once('exit', kill);
    void this.ended.then(() => process.off('exit', kill));
    createInterface({ input: this.child.stderr }).on('line', (line) => {
      const entry = line.startsWith('{') ? JSON.parse(line) : { level: 'error', message: line };
      if (entry.level === 'error' && !entry.event) this.text += `${entry.message}\n`;
      else this.events.push(entry);
    });
  }

  /** Its events of that type. */
  logged(type) {
    return this.events.filter(({ event }) => event === type);
  }

  /** Gives its exit code, or the signal that killed it. */
  stop(signal = 'SIGTERM') {
    this.child.kill(signal);
    return this.ended;
  }
}
