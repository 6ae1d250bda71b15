import { InvalidArgumentError, Option } from 'commander';
import type { BackfillFlags } from '../history/backfill.js';
import { examples, type CommandDefinition } from '../command.js';
import { addPlaceFlags } from '../target.js';

export const backfillCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('backfill')
    .summary('run a graph over a range of history')
    .description(
      "Run a graph on history tables, and replace that range of its outputs' history tables. The graph is one that a " +
        'server has, or with --dir one of a pipeline file. Ctrl-C cancels the run, which then changes nothing.',
    )
    .argument('<graph>', 'the name of the graph')
    .argument('[pipeline]', 'with --dir, the file that defines it')
    .requiredOption('--from <time>', 'a date or a time, in UTC')
    .requiredOption('--to <time>', 'the first date or time that is no longer in the range')
    .option('--warmup <length>', 'read at least so much before the range, such as 2H or 5d', length)
    .option('--look-ahead <length>', 'read at least so much after the range', length)
    .option('--input <source=table>', 'read a source table from this history table; may be repeated', pair)
    .option('--output <sink=table>', 'write a sink table to this history table; may be repeated', pair)
    .option('--create-tables', 'create the output tables that are missing')
    .addOption(new Option('--batching <mode>', 'how rows are cut into appends').choices(['auto', 'instant', 'bulk']))
    .option('--json', 'print the report as JSON')
    .addHelpText(
      'after',
      examples(
        'backfill bars --from 2024-03-01 --to 2024-03-02',
        'backfill bars pipeline.ts --dir data --from 2024-01-01 --to 2024-04-01 --warmup 5d',
      ),
    );
  addPlaceFlags(command).action(async (graph: string, pipeline: string | undefined, flags: BackfillFlags) => {
    if ((pipeline === undefined) !== (flags.dir === undefined)) {
      command.error('error: give a pipeline file together with --dir, or neither to reach a server');
    }
    const { backfill } = await import('../history/backfill.js');
    await backfill(graph, pipeline, flags, terminal);
  });
};

function length(text: string): number | string {
  return /^\d{1,15}$/.test(text) ? Number(text) : text;
}

function pair(text: string, earlier: Readonly<Record<string, string>> = {}): Record<string, string> {
  const [, name, table] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (name) return { ...earlier, [name]: table };
  throw new InvalidArgumentError("Expected the graph's table, =, and a history table.");
}
