/** The flags and messages that the commands which read files share. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { OrcaError } from '../base/errors.js';
import type { FileFormat, FileOptions, ReadFileOptions, RecordLayout } from '../files.js';
import type { Schema } from '../index.js';
import { counted, list, say, wholeNumber, type Terminal } from './command.js';

/** The bad rows after these are only counted. */
const LISTED_BAD_ROWS = 10;

export interface FileFlags extends Omit<FileOptions, 'format' | 'schema'> {
  readonly inputFormat?: FileFormat;
  readonly skipBad?: boolean;
}

/** Add these last, since they open groups of their own in the help. */
export function addFileFlags(command: Command): Command {
  return command
    .optionsGroup('Reading files:')
    .option('--skip-bad', 'report the rows that cannot be read, and go on')
    .option('--input-format <format>', 'csv, tsv, jsonl, json, parquet, arrow, hdf5 or records (default: by extension)')
    .option('--allow-missing-columns', 'read a column that a file lacks as null')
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
}

/** What a command that takes a table and files is to read. */
export function inputsOf(command: Command, name: string, files: string[], terminal: Terminal): string[] {
  if (/[/\\*]|^[^.]*\.[^.]*$/.test(name))
    command.error(`error: name the table first, as in "${command.name()} trades ${name}"`);
  if (files.length === 0 && terminal.stdin.isTTY) command.error('error: name a file, or pipe rows in');
  if (files.indexOf('-') !== files.lastIndexOf('-')) command.error('error: standard input can be read only once');
  return files.length === 0 ? ['-'] : files;
}

const FLAG_NAMES = new Map(addFileFlags(new Command()).options.map((flag) => [flag.attributeName(), flag.long!]));
const FORMAT_OPTIONS = [...FLAG_NAMES.keys()].filter((name) => name !== 'skipBad' && name !== 'inputFormat');
FLAG_NAMES.set('format', '--input-format')
  .set('header', '--header')
  .set('types', '--types')
  .set('columns', '--columns');

/** One command's reading of files: its options for the library, and what it tells the user. */
export class FileReading {
  badRows = 0;
  readonly options: FileOptions;
  readonly onBadMessage: ReadFileOptions['onBadMessage'];

  constructor(
    flags: FileFlags,
    private readonly terminal: Terminal,
  ) {
    const given = Object.entries(flags).filter(([name]) => FORMAT_OPTIONS.includes(name));
    const onNote = (note: string): void => say(terminal, `note: ${withFlagNames(note)}`);
    this.options = { ...Object.fromEntries(given), format: flags.inputFormat, onNote };
    if (!flags.skipBad) return;
    this.onBadMessage = ({ position, reason }) => {
      if (++this.badRows <= LISTED_BAD_ROWS) say(terminal, `skipped ${position}: ${withFlagNames(reason)}`);
    };
  }

  /** An error of the library, in the words of the command line. */
  reworded(error: unknown, maySkip = true): unknown {
    if (!(error instanceof OrcaError)) return error;
    const hint =
      error.code === 'INVALID_VALUE' && maySkip && !this.onBadMessage ? ' (--skip-bad leaves out such rows)' : '';
    return new OrcaError(error.code, withFlagNames(error.message) + hint);
  }

  reportBadRows(): void {
    if (this.badRows > 0) say(this.terminal, `skipped ${counted(this.badRows, 'bad row')}`);
  }
}

/** The library's messages name options as a program sets them. */
function withFlagNames(message: string): string {
  const rename = (whole: string, verb: string, name: string): string =>
    FLAG_NAMES.has(name) ? `${verb} ${FLAG_NAMES.get(name)}` : whole;
  return message.replace(/\b(Set|option) (\w+)/g, rename);
}

export function layout(text: string): RecordLayout {
  const fields = list(text).map((item) => {
    const [, name, type, width] = /^(.+?):([a-z]+(?:\[\])?)(?::(\d+))?$/i.exec(item) ?? [];
    if (!name) throw new InvalidArgumentError('Expected name:TYPE, with commas between several.');
    return [name, type.toUpperCase(), width && Number(width)];
  });
  return fields as unknown as RecordLayout;
}

export function types(text: string): Schema {
  return Object.fromEntries(layout(text) as Iterable<[string, Schema[string]]>);
}
