import type { Schema } from '../../index.js';
import { examples, list, wholeNumber, type CommandDefinition, type Terminal } from '../command.js';
import { addFileFlags, FileReading, types, type FileFlags } from '../file-flags.js';
import { addRowFlags, printRows, type RowFlags } from '../table.js';

interface Flags extends FileFlags, RowFlags {
  readonly schema?: boolean;
  readonly limit?: number;
}

export const readCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('read')
    .summary('print the rows or the schema of a file')
    .description('Print a CSV, TSV, JSON, JSON Lines, Parquet, Arrow, HDF5 or binary file. Column types are inferred.')
    .argument('<file>', 'a file, or a glob in quotes')
    .option('--schema', 'print the columns and their types, and no rows')
    .option('--limit <rows>', 'print at most this many rows', wholeNumber)
    .option('--columns <names>', 'read only these columns: time,price', list)
    .option('--types <pairs>', 'types in place of the inferred ones: code:STRING,qty:LONG', types)
    .addHelpText('after', examples('read trades.csv --limit 10', 'read trades.parquet --schema'));
  addFileFlags(addRowFlags(command)).action((file: string, flags: Flags) => read(file, flags, terminal));
};

async function read(file: string, flags: Flags, terminal: Terminal): Promise<void> {
  const [{ extractSchema, scanFile }, { Batch }] = await Promise.all([
    import('../../files.js'),
    import('../../data/batch.js'),
  ]);
  const reading = new FileReading(flags, terminal);
  const options = { ...reading.options, columns: flags.columns, types: flags.types };
  try {
    if (flags.schema) {
      const rows = (await extractSchema(file, options)).map(([name, type]) => ({ name, type }));
      await printRows([Batch.fromRows<Schema>({ name: 'STRING', type: 'STRING' }, rows)], flags, terminal.stdout);
    } else {
      const batches = scanFile(file, { ...options, onBadMessage: reading.onBadMessage });
      await printRows(batches, flags, terminal.stdout, flags.limit);
    }
  } catch (error) {
    throw reading.reworded(error, !flags.schema);
  }
  reading.reportBadRows();
}
