/** The query process. It serves one query at a time, each in a database of its own, and ends with its parent. */
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import type { Call, Reply } from '../messages.js';
import { explain } from './errors.js';
import { loadLibrary } from './library.js';
import { Session } from './session.js';

const WATCH_MS = 10;
/** For what DuckDB does not count, and the rows on their way in and out. */
const MARGIN_BYTES = 192 * 2 ** 20;
/** A process that has kept more than this is not worth keeping. */
const MOST_IDLE_BYTES = 256 * 2 ** 20;

let session: Session | undefined;
let watch: NodeJS.Timeout | undefined;
let spillDirectory: string | undefined;

/** An ordinary exit would wait for DuckDB's threads. */
function die(): void {
  process.kill(process.pid, 'SIGKILL');
}

/** The parent has gone, so nobody else will remove what a query has spilled. */
function leave(): void {
  try {
    if (!spillDirectory) return;
    // Under another name it gets no new files from DuckDB, which is still at work.
    renameSync(spillDirectory, `${spillDirectory}.left`);
    rmSync(`${spillDirectory}.left`, { recursive: true, force: true, maxRetries: 3 });
  } finally {
    die();
  }
}

async function perform({ step, input }: Call): Promise<unknown> {
  if (step === 'end') {
    clearInterval(watch);
    session?.close();
    session = undefined;
    return process.memoryUsage.rss() < MOST_IDLE_BYTES;
  }
  if (step === 'parse') {
    spillDirectory = 'spillDirectory' in input.reach ? input.reach.spillDirectory : undefined;
    session = await Session.open(loadLibrary(), input);
    const most = process.memoryUsage.rss() + input.memoryBytes + MARGIN_BYTES;
    if ('resultBytes' in input.reach) watch = setInterval(() => process.memoryUsage.rss() > most && die(), WATCH_MS);
  }
  return session![step](input as never);
}

async function answer(call: Call): Promise<void> {
  const reply: Reply = await perform(call).then(
    (output) => ({ output }),
    (error: unknown) => explain(error, session),
  );
  // It fails only when the parent has gone, which `leave` sees to.
  process.send!(reply, () => {});
}

try {
  // When the machine runs out of memory, Linux is to end this process and not the graphs'.
  writeFileSync('/proc/self/oom_score_adj', '1000');
} catch {
  // Other systems have no such setting.
}
// Spilled rows lie in a folder that all users share.
process.umask(0o077);
// A signal to the whole group is for the parent, which may want to finish its queries.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
process.on('disconnect', leave);
process.on('message', (call) => void answer(call as Call));
