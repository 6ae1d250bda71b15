/** Tables and the links that read them on a cluster, option by option. The types make both lists complete. */
import { OrcaError } from '../../base/errors.js';
import type { TableDefinition, TableOptions } from '../../catalog/table-definition.js';
import type { GraphConfig, LinkConfig } from '../../graph/builder/config.js';
import { nodesOf, type Plan } from '../../graph/plan.js';

/** `storage` is the brokers' business. `forgets` is too, but also makes a table with a key forget keys. */
const TABLE_OPTIONS: Readonly<Record<keyof TableOptions, 'storage' | 'forgets' | 'refused'>> = {
  asyncWrite: 'storage',
  flushMode: 'storage',
  compress: 'storage',
  segmentBytes: 'storage',
  preCache: 'storage',
  retentionMinutes: 'storage',
  cacheSize: 'forgets',
  cachePurgeTimeColumn: 'forgets',
  cachePurgeInterval: 'forgets',
  cacheRetentionTime: 'forgets',
  eventTypes: 'refused',
};

export function checkTable({ kind, options }: TableDefinition): void {
  if (options.eventTypes)
    throw new OrcaError('UNSUPPORTED', 'a cluster has no event tables. Run the graph in one process');
  const forgetting = Object.keys(options).find((option) => TABLE_OPTIONS[option as keyof TableOptions] === 'forgets');
  if (kind === 'plain' || !forgetting) return;
  const cause = `with ${forgetting}, a ${kind} table forgets keys by the rows in one process's memory`;
  throw new OrcaError('UNSUPPORTED', `${cause}. Leave the option out: on a cluster every key is remembered`);
}

/** Gives the reason for a refusal. `isWritten` tells whether the graph writes the table too. */
type LinkRule = (value: unknown, isWritten: boolean) => string | false;

const LINK_OPTIONS: Readonly<Record<keyof GraphConfig, LinkRule>> = {
  'privateTable.cacheSize': () => false,
  'subscription.batchSize': () => false,
  'subscription.throttle': () => false,
  'subscription.timeTrigger': (isSet) => isSet === true && 'a cluster passes on no empty batches. Use a timerEngine',
  'subscription.sourceOffset': (offset, isWritten) =>
    offset !== -3 &&
    !(isWritten && offset === -1) &&
    'the rows of a topic have no one offset. Leave it out, and the job starts at the oldest row',
};

export function checkLink(config: LinkConfig, isWritten: boolean): void {
  for (const [option, value] of Object.entries(config)) {
    const cause = LINK_OPTIONS[option as keyof GraphConfig](value, isWritten);
    if (cause) throw new OrcaError('UNSUPPORTED', `option ${option}: ${cause}`);
  }
}

const MOST_WAVES = 10_000;

/**
 * One process handles a write to a table that the graph reads on as a later step, after those that wait already. This
 * numbers such steps in that order. For each of those tables, it gives the wave that follows a write in each wave.
 */
export function wavesOf({ nodes }: Plan): Map<string, number[]> {
  const read = new Set(nodesOf(nodes, 'read').map(({ table }) => table));
  const writes = nodesOf(nodes, 'write').filter(({ table }) => read.has(table));
  const targets = [...new Set(writes.map(({ table }) => table))];
  const following = new Map(targets.map((table) => [table, [] as number[]]));
  // Wave 0 is an append, a timer or the end of input, and may reach any table.
  const tableOfWave: (string | undefined)[] = [undefined];
  for (const [wave, from] of tableOfWave.entries()) {
    for (const table of targets) {
      const isReached = writes.some((write) => write.table === table && (!from || write.tables.includes(from)));
      following.get(table)![wave] = isReached ? tableOfWave.push(table) - 1 : wave;
    }
    if (tableOfWave.length > MOST_WAVES) {
      const cause = `rows can pass through its buffers by more than ${MOST_WAVES} routes`;
      throw new OrcaError('LIMIT_EXCEEDED', `${cause}. Join engines directly, without a buffer between them`);
    }
  }
  return following;
}
