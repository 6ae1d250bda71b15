import { Option, type Command } from 'commander';
import { placeOf } from '../../catalog/names.js';
import type { PartitionFilter } from '../../history.js';
import { bytesText, counted, examples, list, print, printJson, say } from '../command.js';
import type { CommandDefinition, Terminal } from '../command.js';
import { addFileFlags, layout, types } from '../file-flags.js';
import type { HistoryCatalog } from '../history/catalog.js';
import type { CreateFlags } from '../history/create.js';
import { FILTER_FORMS, partitionFilter, partitionLevels, partitionsFlag } from '../history/flags.js';
import { withProgress } from '../progress.js';
import { listing } from '../table.js';
import { addPlaceFlags, type TargetFlags } from '../target.js';

interface Flags extends TargetFlags {
  readonly partitions?: PartitionFilter;
  readonly json?: boolean;
}

export const historyCommand: CommandDefinition = (program, terminal) => {
  const history = program
    .command('history')
    .summary('create and manage history tables')
    .description(
      'Create history tables, and list, drop or compact their partitions. "load" fills them, and "ls" lists them.',
    )
    .addHelpText(
      'after',
      examples('history create trades --like trades.csv --partition-by time', 'history partitions trades'),
    );
  for (const define of [createCommand, partitionsCommand, dropPartitionsCommand, compactCommand, dropCommand])
    define(history, terminal);
};

function subcommand(history: Command, name: string, summary: string, ...lines: string[]): Command {
  return history
    .command(name)
    .description(summary)
    .argument('<table>', 'a short or a full name')
    .option('--json', 'print JSON')
    .addHelpText('after', examples(...lines.map((line) => `history ${name} ${line}`)));
}

async function run(
  name: string,
  flags: TargetFlags,
  terminal: Terminal,
  action: (catalog: HistoryCatalog) => Promise<void>,
): Promise<void> {
  await (await import('../history/catalog.js')).withHistory(name, flags, terminal, action);
}

async function report(terminal: Terminal, { json }: Flags, value: object, message: string): Promise<void> {
  if (json) await printJson(terminal, value);
  else say(terminal, message);
}

const createCommand: CommandDefinition = (history, terminal) => {
  const command = subcommand(
    history,
    'create',
    'create a history table, or reuse one of the same definition',
    'trades --like trades.csv --partition-by time',
    'trades --columns time:TIMESTAMP,sym:SYMBOL,price:DOUBLE --partition-by time:month --partition-by sym:hash:8',
  )
    .addOption(new Option('--columns <columns>', 'name:TYPE for each').argParser(layout).conflicts(['like', 'types']))
    .option('--like <file>', 'take the columns of this file')
    .option('--types <types>', "with --like, some columns' types: sym:SYMBOL", types)
    .requiredOption(
      '--partition-by <level>',
      'a column, or time:hour|date|month|year, sym:hash:8 or id:range:0,50,100. Repeat it for each level',
      partitionLevels,
    )
    .option('--sort-columns <names>', 'the order of the rows in each file', list)
    .addOption(
      new Option('--keep-duplicates <which>', 'of rows equal in those columns').choices(['ALL', 'FIRST', 'LAST']),
    )
    .addOption(new Option('--compression <codec>', 'by default snappy').choices(['snappy', 'zstd', 'gzip', 'none']));
  addFileFlags(addPlaceFlags(command)).action(async (name: string, flags: CreateFlags) => {
    if (!flags.columns && flags.like === undefined) command.error('error: give the columns with --columns or --like');
    const { create } = await import('../history/create.js');
    await run(name, flags, terminal, (catalog) => create(catalog, name, flags, terminal));
  });
};

const partitionsCommand: CommandDefinition = (history, terminal) => {
  const command = subcommand(history, 'partitions', 'list the partitions', 'trades').addOption(
    partitionsFlag('just these'),
  );
  addPlaceFlags(command).action((name: string, flags: Flags) =>
    run(name, flags, terminal, async (catalog) => {
      const partitions = await catalog.loadTable(name).partitions(flags.partitions);
      if (flags.json || partitions.length === 0) return report(terminal, flags, partitions, 'There are no partitions.');
      const rows = partitions.map(({ name, rows, files, bytes }) => [name, rows, files, bytesText(bytes)]);
      await print(terminal.stdout, listing(['PARTITION', 'ROWS', 'FILES', 'SIZE'], rows));
    }),
  );
};

const dropPartitionsCommand: CommandDefinition = (history, terminal) => {
  const command = subcommand(
    history,
    'drop-partitions',
    'delete partitions with their rows',
    'trades time_date=2024-03-01',
    `trades '{"time":{"to":"2024-01-01"}}'`,
  ).argument('<filter>', FILTER_FORMS, partitionFilter);
  addPlaceFlags(command).action((name: string, filter: PartitionFilter, flags: Flags) =>
    run(name, flags, terminal, async (catalog) => {
      const dropped = await catalog.loadTable(name).dropPartition(filter);
      await report(
        terminal,
        flags,
        dropped,
        `dropped ${counted(dropped.partitions, 'partition')} with ${counted(dropped.rows, 'row')}`,
      );
    }),
  );
};

const compactCommand: CommandDefinition = (history, terminal) => {
  const command = subcommand(history, 'compact', 'merge the small files of each partition', 'trades');
  addPlaceFlags(command.addOption(partitionsFlag('just these'))).action((name: string, flags: Flags) =>
    run(name, flags, terminal, async (catalog) => {
      const progress = (seconds: number): string => `compacting for ${Math.floor(seconds)} s`;
      const done = await withProgress(terminal, progress, () =>
        catalog.loadTable(name).compact({ partitions: flags.partitions }),
      );
      const merged = `merged ${counted(done.filesBefore, 'file')} into ${done.filesAfter}, in ${counted(done.partitions, 'partition')}`;
      await report(terminal, flags, done, done.partitions > 0 ? merged : 'There is nothing to merge.');
    }),
  );
};

const dropCommand: CommandDefinition = (history, terminal) => {
  const command = subcommand(history, 'drop', 'delete a history table with all its rows', 'trades');
  addPlaceFlags(command).action((name: string, flags: Flags) =>
    run(name, flags, terminal, async (catalog) => {
      const { fqn } = await catalog.loadTable(name).describe();
      await catalog.dropTable(name);
      await report(terminal, flags, { dropped: fqn }, `dropped ${placeOf('history', fqn)}`);
    }),
  );
};
