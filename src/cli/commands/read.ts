import { InvalidArgumentError, Option } from 'commander';
import { extractSchema, saveFile, scanFile } from '../../files.js';
import type { FileFormat, FileOptions, ReadFileOptions, RecordLayout } from '../../files.js';
import { Batch, OrcaError, type Schema } from '../../index.js';
import { printable, wholeNumber, type CommandDefinition, type Terminal } from '../command.js';
import { printTable } from '../table.js';

/** The bad rows after these are only counted. */
const LISTED_BAD_ROWS = 10;

interface Flags extends Omit<FileOptions, 'format' | 'schema'> {
  schema?: boolean;
  format: 'table' | 'jsonl' | 'csv';
  inputFormat?: FileFormat;
  limit?: number;
  skipBad?: boolean;
  escapeFormulas: boolean;
}

export const readCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('read')
    .summary('print the rows or the schema of a file')
    .description('Print a CSV, TSV, JSON, JSON Lines, Parquet, Arrow, HDF5 or binary file. Column types are inferred.')
    .argument('<file>', 'a file, or a glob in quotes')
    .option('--schema', 'print the columns and their types, and no rows')
    .addOption(new Option('--format <format>', 'how to print').choices(['table', 'jsonl', 'csv']).default('table'))
    .option('--limit <rows>', 'print at most this many rows', wholeNumber)
    .option('--columns <names>', 'read only these columns: time,price', list)
    .option('--types <pairs>', 'types in place of the inferred ones: code:STRING,qty:LONG', types)
    .option('--skip-bad', 'report the rows that cannot be read, and go on')
    .option('--no-escape-formulas', 'in CSV output, put no apostrophe before text such as =1+1')
    .option('--input-format <format>', 'csv, tsv, jsonl, json, parquet, arrow, hdf5 or records (default: by extension)')
    .option('--allow-missing-columns', 'read a column that a later file of a glob lacks as null')
    .optionsGroup('CSV and JSON:')
    .option('--encoding <label>', 'such as windows-1252 or gbk')
    .addOption(new Option('--date-order <order>', 'settles dates such as 03/04/2022').choices(['DMY', 'MDY', 'YMD']))
    .addOption(new Option('--decimal <mark>', 'settles numbers such as 1,234').choices(['.', ',']))
    .option('--max-line-bytes <bytes>', 'the longest line (default: 16 MiB)', wholeNumber)
    .optionsGroup('CSV:')
    .option('--delimiter <character>', 'by default detected; \\t is a tab', (text) => (text === '\\t' ? '\t' : text))
    .option('--header', 'the first row names the columns (default: detected)')
    .option('--no-header', 'no row names the columns')
    .option('--skip-rows <lines>', 'the lines above the header (default: detected)', wholeNumber)
    .option('--null-values <words>', 'the cells that mean null, in place of null, NA and their like', list)
    .optionsGroup('Parquet:')
    .option('--row-group-start <index>', 'the first row group, from 0', wholeNumber)
    .option('--row-group-num <count>', 'how many row groups', wholeNumber)
    .optionsGroup('HDF5:')
    .option('--dataset <name>', 'the dataset or pandas key, where the file holds several')
    .option('--start-row <index>', 'the first row of the dataset, from 0', wholeNumber)
    .option('--row-num <count>', 'how many rows of the dataset', wholeNumber)
    .optionsGroup('Binary records:')
    .option('--layout <fields>', 'name:type, and a width for text: id:INT,sym:SYMBOL:8', layout)
    .addOption(new Option('--byte-order <order>', 'by default little').choices(['little', 'big']))
    .option('--skip-bytes <bytes>', 'the bytes before the first record', wholeNumber);
  const flagNames = new Map(command.options.map((option) => [option.attributeName(), option.long!]));
  flagNames.set('format', '--input-format').set('header', '--header');
  command.action(async (file: string, flags: Flags) => {
    const onNote = (note: string): unknown =>
      terminal.stderr.write(`note: ${printable(withFlagNames(note, flagNames))}\n`);
    try {
      await read(file, { ...flags, onNote }, terminal);
    } catch (error) {
      if (!(error instanceof OrcaError)) throw error;
      const message = withFlagNames(error.message, flagNames);
      const maySkip = error.code === 'INVALID_VALUE' && !flags.skipBad && !flags.schema;
      throw new OrcaError(error.code, maySkip ? `${message} (--skip-bad leaves out such rows)` : message);
    }
  });
};

async function read(file: string, flags: Flags, { stdout, stderr }: Terminal): Promise<void> {
  const { schema, format, inputFormat, limit, skipBad, escapeFormulas, ...rest } = flags;
  const options = { ...rest, format: inputFormat };
  let badRows = 0;
  const report: ReadFileOptions['onBadMessage'] = ({ position, reason }) => {
    if (++badRows <= LISTED_BAD_ROWS) stderr.write(`${printable(`skipped ${position}: ${reason}`)}\n`);
  };
  const batches = schema
    ? [await schemaBatch(file, options)]
    : firstRows(scanFile(file, { ...options, onBadMessage: skipBad ? report : undefined }), limit ?? Infinity);
  if (format === 'table') await printTable(batches, stdout);
  else await saveFile(batches, stdout, format === 'csv' ? { format, escapeFormulas } : { format });
  if (badRows > 0) stderr.write(`skipped ${badRows} bad ${badRows === 1 ? 'row' : 'rows'}\n`);
}

async function schemaBatch(file: string, options: FileOptions): Promise<Batch> {
  const rows = (await extractSchema(file, options)).map(([name, type]) => ({ name, type }));
  return Batch.fromRows<Schema>({ name: 'STRING', type: 'STRING' }, rows);
}

async function* firstRows(batches: AsyncIterable<Batch>, limit: number): AsyncGenerator<Batch> {
  for await (const batch of batches) {
    yield batch.length > limit ? Batch.fromArrow(batch.toArrow().slice(0, limit)) : batch;
    if ((limit -= batch.length) <= 0) return;
  }
}

/** The library's messages name options as a program sets them. */
function withFlagNames(message: string, flags: ReadonlyMap<string, string>): string {
  const rename = (whole: string, verb: string, name: string): string =>
    flags.has(name) ? `${verb} ${flags.get(name)}` : whole;
  return message.replace(/\b(Set|option) (\w+)/g, rename);
}

function list(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

function layout(text: string): RecordLayout {
  const fields = list(text).map((item) => {
    const [, name, type, width] = /^(.+?):([a-z]+(?:\[\])?)(?::(\d+))?$/i.exec(item) ?? [];
    if (!name) throw new InvalidArgumentError('Expected name:TYPE, with commas between several.');
    return [name, type.toUpperCase(), width && Number(width)];
  });
  return fields as unknown as RecordLayout;
}

function types(text: string): Schema {
  return Object.fromEntries(layout(text) as Iterable<[string, Schema[string]]>);
}
