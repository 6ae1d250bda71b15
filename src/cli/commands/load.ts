import { examples, type CommandDefinition } from '../command.js';
import { addFileFlags, inputsOf } from '../file-flags.js';
import { partitionsFlag } from '../history/flags.js';
import type { LoadFlags } from '../history/load.js';
import { addPlaceFlags } from '../target.js';

export const loadCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('load')
    .summary('load files into a history table')
    .description(
      'Load files in any format that "read" takes, or standard input, into a history table: all of the rows or none. ' +
        'Columns are matched by name, and those that the table lacks are left out.',
    )
    .argument('<table>', 'a history table, as "history create" makes')
    .argument('[files...]', 'files or globs in quotes; "-" or none for standard input')
    .option('--replace', 'replace the partitions that get rows, so that a second run changes nothing')
    .addOption(partitionsFlag('with --replace, replace just and all of these'))
    .option('--idempotency-key <key>', 'load nothing if an earlier load had this key')
    .option('--json', 'print the report as JSON')
    .addHelpText('after', examples('load trades 2024-03-01.csv --replace', "load trades 'ticks/*.parquet' --dir data"));
  addFileFlags(addPlaceFlags(command)).action(async (name: string, files: string[], flags: LoadFlags) => {
    const paths = inputsOf(command, name, files, terminal);
    if (flags.partitions && !flags.replace) command.error('error: --partitions needs --replace');
    const [{ load }, { withHistory }] = await Promise.all([
      import('../history/load.js'),
      import('../history/catalog.js'),
    ]);
    await withHistory(name, flags, terminal, (catalog) => load(catalog.loadTable(name), paths, flags, terminal));
  });
};
