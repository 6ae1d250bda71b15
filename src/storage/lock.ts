/**
 * One process owns a directory. Each contender writes a claim of its own and then reads the others', so of two that
 * race at least one sees the other and stands back. A claim counts only while its process lives, and nobody ever has
 * to take a lock over: a dead owner's claim is just deleted.
 */
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { OrcaError } from '../base/errors.js';
import { io } from './disk.js';

const HEARTBEAT_MS = 1000;
/** How long a claim from another machine or container must lie untouched before its process counts as dead. */
const SILENCE_MS = 10_000;
const ATTEMPTS = 3;

interface Claim {
  readonly pid: number;
  readonly host: string;
  /** Where `pid` means something: this boot of this machine, and this container. */
  readonly scope: string;
  /** Tells the process from a later one with its id. */
  readonly started: string | undefined;
  /** Tells the directory from a copy of it. */
  readonly directory: string;
}

function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** On Linux, when the process started. A process that has exited and waits to be reaped is `dead`. */
function startOf(pid: number): string | undefined {
  const stat = orUndefined(() => fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields?.[0] === 'Z' ? 'dead' : fields?.[19];
}

function ownClaim(directory: string): Claim {
  const boot = orUndefined(() => fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim());
  const namespace = orUndefined(() => fs.readlinkSync('/proc/self/ns/pid'));
  const { pid } = process;
  const { ino } = fs.statSync(directory, { bigint: true });
  return {
    pid,
    host: hostname(),
    scope: `${boot ?? hostname()} ${namespace}`,
    started: startOf(pid),
    directory: `${ino}`,
  };
}

function isRunning({ pid, started }: Claim): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return false;
  }
  return (startOf(pid) ?? started) === started;
}

async function hasHeartbeat(path: string): Promise<boolean> {
  const touched = (): number | undefined => orUndefined(() => fs.statSync(path).mtimeMs);
  const first = touched() ?? -Infinity;
  const deadline = Math.min(first, Date.now()) + SILENCE_MS;
  while (Date.now() < deadline && touched() === first) await setTimeout(HEARTBEAT_MS / 10);
  return (touched() ?? first) !== first;
}

async function isAlive(path: string, claim: Claim, own: Claim): Promise<boolean> {
  if (claim.directory !== own.directory) return false;
  if (claim.scope !== own.scope) return hasHeartbeat(path);
  // Without a start time, the id may have gone to another process. A live owner has touched its claim of late.
  return isRunning(claim) && (claim.started !== undefined || hasHeartbeat(path));
}

async function findOwner(folder: string, ownName: string, own: Claim): Promise<Claim | undefined> {
  for (const name of io('list', folder, () => fs.readdirSync(folder)).filter((other) => other !== ownName)) {
    const path = join(folder, name);
    const claim = orUndefined(() => JSON.parse(fs.readFileSync(path, 'utf8')) as Claim);
    if (claim && (await isAlive(path, claim, own))) return claim;
    // A claim that cannot be read may be one that is being written, and its writer will see ours.
    if (claim) io('remove', path, () => fs.rmSync(path, { force: true }));
  }
  return undefined;
}

/** Returns the function that lets the directory go. */
export async function lockDirectory(directory: string): Promise<() => void> {
  const folder = join(directory, 'orcastream.lock');
  const name = `${process.pid}-${randomUUID()}.json`;
  const path = join(folder, name);
  const own = io('read', directory, () => ownClaim(directory));
  const touch = (): void => orUndefined(() => fs.utimesSync(path, new Date(), new Date()));
  for (let attempt = 1; ; attempt++) {
    io('write', path, () => {
      fs.mkdirSync(folder, { recursive: true });
      fs.writeFileSync(path, JSON.stringify(own));
    });
    const heartbeat = setInterval(touch, HEARTBEAT_MS).unref();
    const release = (): void => {
      clearInterval(heartbeat);
      orUndefined(() => fs.rmSync(path));
    };
    const owner = await findOwner(folder, name, own).catch((error: unknown) => {
      release();
      throw error;
    });
    if (!owner) return release;
    release();
    if (attempt === ATTEMPTS) {
      const who =
        owner.pid === own.pid && owner.scope === own.scope ? 'this process' : `process ${owner.pid} on ${owner.host}`;
      throw new OrcaError('IN_USE', `${directory} is in use by ${who}. Close that runtime, or use another dir`);
    }
    // Two that raced have both stood back.
    await setTimeout(5 + 25 * Math.random());
  }
}
