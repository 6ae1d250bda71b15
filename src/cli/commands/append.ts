import { examples, wholeNumber, type CommandDefinition } from '../command.js';
import { addFileFlags, inputsOf } from '../file-flags.js';
import type { AppendFlags } from '../append/append.js';
import { addTargetFlags, catalogName, withTarget } from '../target.js';

export const appendCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('append')
    .summary('append files or standard input to a table')
    .description(
      'Append files in any format that "read" takes, or standard input. Columns are matched by name, and those that ' +
        'the table lacks are left out. Rows are stored in order as they are read; if that fails, it says how many were.',
    )
    .argument('<table>', 'a short or a full name')
    .argument('[files...]', 'files or globs in quotes; "-" or none for standard input')
    .option('--resume-after <rows>', 'leave out this many rows, which an earlier try has stored', wholeNumber)
    .option('--json', 'print the report as JSON, also after a failure')
    .addHelpText(
      'after',
      examples(
        'append trades trades.csv',
        "append trades 'ticks/*.parquet' --dir data",
        `echo '{"time":"2026-03-02T09:30:05","sym":"A","price":10,"qty":100}' | orcastream append trades`,
      ),
    );
  addFileFlags(addTargetFlags(command)).action(async (name: string, files: string[], flags: AppendFlags) => {
    const paths = inputsOf(command, name, files, terminal);
    const { append } = await import('../append/append.js');
    await withTarget(flags, terminal, async (target) => {
      const catalog = target.catalog(await catalogName(target, flags, name));
      await append(catalog, name, paths, flags, terminal);
    });
  });
};
