// A server process with a folder of its own. It never outlives the process that started it.
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

export const HOST = '127.0.0.1';

const START_TIMEOUT = 180_000;
/** Kills the server's own process group when our end of its input closes, which even a SIGKILL of ours brings about. */
const LIFELINE = 'exec 3<&0; (read -r _ <&3; kill -KILL 0) & exec "$@" </dev/null 3<&-';

const servers = new Set();
const givenPorts = new Set();

/** Below the range from which systems pick outgoing ports, so that it stays free while a server restarts. */
export async function freePort() {
  for (let tries = 0; tries < 100; tries++) {
    const port = randomInt(20_000, 32_000);
    if (givenPorts.has(port)) continue;
    const probe = createServer().listen(port, HOST);
    try {
      await once(probe, 'listening');
    } catch {
      continue;
    }
    await once(probe.close(), 'close');
    givenPorts.add(port);
    return port;
  }
  throw new Error(`found no free port on ${HOST}`);
}

export class Server {
  #child;
  #exited;

  /** `readyText` is what the server logs once it takes requests. */
  constructor(name, readyText) {
    this.name = name;
    this.readyText = readyText;
    this.dir = mkdtempSync(join(tmpdir(), `orcastream-${name}-`));
    servers.add(this);
  }

  /** @returns {number} */
  get pid() {
    return this.#child.pid;
  }

  /** Without a command, runs the last one again on the same data. */
  async start(command = this.command) {
    this.command = command;
    const logFile = join(this.dir, 'server.log');
    const log = openSync(logFile, 'w');
    const options = { cwd: this.dir, detached: true, stdio: ['pipe', log, log] };
    const child = (this.#child = spawn('sh', ['-c', LIFELINE, 'sh', ...command], options));
    this.#exited = once(child, 'exit');
    closeSync(log);
    for (const deadline = Date.now() + START_TIMEOUT; ; await setTimeout(50)) {
      const text = readFileSync(logFile, 'utf8');
      if (text.includes(this.readyText)) return;
      if (child.exitCode === null && child.signalCode === null && Date.now() < deadline) continue;
      await this.stop();
      throw new Error(`${this.name} did not start. Its log ends:\n${text.slice(-4000)}`);
    }
  }

  /** Ends the process and keeps its data. */
  async kill(signal = 'SIGKILL') {
    this.#child?.kill(signal);
    await this.#exited;
  }

  /** Ends the process and deletes its data. */
  async stop() {
    await this.kill();
    rmSync(this.dir, { recursive: true, force: true });
    servers.delete(this);
  }
}

export async function stopAll() {
  await Promise.all([...servers].map((server) => server.stop()));
}
