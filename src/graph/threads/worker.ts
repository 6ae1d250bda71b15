/**
 * A worker thread. While requests follow each other closely it waits for them without its event loop, which is the
 * fastest way to be woken. It gives the loop a turn often enough for notices, timers and `console.log`.
 */
import { setImmediate } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { Channel } from './channel.js';
import { Host } from './host.js';
import type { Notice } from './protocol.js';
import { Signal } from './signal.js';

const LONGEST_TURN_MS = 20;

const bell = new Signal(workerData as Signal['memory']);
const hosts = new Map<number, Host>();

parentPort!.on('message', (notice: Notice) => {
  if (notice.kind === 'join') return void hosts.set(notice.id, new Host(new Channel(notice.end), notice.blueprint));
  if (notice.kind === 'end') return void process.stdout.write('', () => process.stderr.write('', () => process.exit()));
  hosts.get(notice.id)?.channel.close();
  hosts.delete(notice.id);
});

/** Answers requests for one turn, and gives the count of the bell up to which it has. */
function serve(): number {
  const end = performance.now() + LONGEST_TURN_MS;
  for (;;) {
    const rung = bell.count;
    let isAwaiting = false;
    for (const host of hosts.values()) {
      host.poll();
      isAwaiting ||= host.isAwaiting;
    }
    if (isAwaiting || performance.now() > end || !bell.block(rung, LONGEST_TURN_MS)) return rung;
  }
}

async function run(): Promise<never> {
  for (let rung = 0; ; rung = serve()) {
    await setImmediate();
    await bell.passed(rung);
  }
}

void run();
