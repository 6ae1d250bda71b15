/**
 * Made-up level-2 snapshots: no market has seen these prices. A day's file depends on its date alone, and has the faults
 * of a real feed: repeated snapshots, some of them late and different, missing minutes, and books with empty levels.
 */
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { RAW_SNAPSHOT } from './schema.js';

const SECURITIES = ['ACME', 'BOLT', 'CORE'];
/** The sessions are short, to keep the files small. */
const SESSIONS = ['09:30', '13:00'];
const SESSION_MS = 30 * 60_000;
const SNAPSHOT_MS = 20_000;

type Cell = string | number | null;
/** Gives an integer from 0 up to, but not including, `bound`. */
type Random = (bound: number) => number;

interface Snapshot {
  arrival: number;
  cells: Cell[];
}

function seeded(text: string): Random {
  let state = [...text].reduce((hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 16_777_619), 1);
  return (bound) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

function bookSide(random: Random, bestCents: number, direction: 1 | -1): Cell[] {
  const filled = (length: number, depth: number, value: (level: number) => number): Cell[] =>
    Array.from({ length }, (_, level) => (level < depth ? value(level) : null));
  const depth = random(10) === 0 ? 1 + random(9) : 10;
  const queue = 1 + random(50);
  return [
    ...filled(10, depth, (level) => (bestCents + direction * level) / 100),
    ...filled(10, depth, () => 100 * (50 + random(500))),
    ...filled(10, depth, (level) => (level === 0 ? queue : 1 + random(50))),
    ...filled(50, queue, () => 100 * (1 + random(9))),
  ];
}

function* snapshotsOf(security: string, day: string): Generator<Snapshot> {
  const random = seeded(`${security} ${day}`);
  const preClose = 2000 + random(3000);
  const prices: number[] = [];
  let [last, volume, value, outageEnd] = [preClose, 0, 0, 0];

  for (const start of SESSIONS.map((session) => Date.parse(`${day}T${session}Z`))) {
    for (let time = start; time < start + SESSION_MS; time += SNAPSHOT_MS) {
      const traded = 100 * random(20);
      if (traded > 0) last += random(7) - 3;
      prices.push(last);
      volume += traded;
      value += traded * last;

      // Trading goes on through an outage of the feed, so the next snapshot's totals jump.
      if (random(60) === 0) outageEnd = time + (1 + random(4)) * 60_000;
      if (time < outageEnd) continue;

      const cellsAt = (cents: number): Cell[] => [
        security,
        new Date(time).toISOString().slice(0, -1),
        ...[preClose, prices[0], Math.max(...prices), Math.min(...prices), cents].map((price) => price / 100),
        volume,
        value / 100,
        'TRADE',
        ...bookSide(random, cents, -1),
        ...bookSide(random, cents + 1, 1),
      ];
      const cells = cellsAt(last);
      yield { arrival: time, cells };
      if (random(40) === 0) yield { arrival: time, cells };
      if (random(40) === 0) yield { arrival: time + 90_000, cells: cellsAt(last + 50) };
    }
  }
}

/** Writes `snapshots-<day>.csv` in the folder, in order of arrival, and gives its path. */
export async function writeSnapshots(folder: string, day: string): Promise<string> {
  if (new Date(day).toJSON()?.slice(0, 10) !== day) throw new Error(`"${day}" is not a date such as 2021-01-04`);
  const snapshots = SECURITIES.flatMap((security) => [...snapshotsOf(security, day)]);
  snapshots.sort((a, b) => a.arrival - b.arrival);
  const rows = [Object.keys(RAW_SNAPSHOT), ...snapshots.map(({ cells }) => cells)];
  const path = join(folder, `snapshots-${day}.csv`);
  await mkdir(folder, { recursive: true });
  await writeFile(path, rows.map((row) => `${row.join(',')}\n`).join(''));
  return path;
}
