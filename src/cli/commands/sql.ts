import { readFile } from 'node:fs/promises';
import { text as readText } from 'node:stream/consumers';
import { InvalidArgumentError } from 'commander';
import { OrcaError, within } from '../../base/errors.js';
import { isDataType, type DataType } from '../../data/types.js';
import type { SqlParam, SqlParams } from '../../index.js';
import { examples, wholeNumber, type CommandDefinition, type Terminal } from '../command.js';
import { interruptible } from '../interrupt.js';
import { addRowFlags, printRows, type RowFlags } from '../table.js';
import { addPlaceFlags, catalogName, withDirectory, withServer, type TargetFlags } from '../target.js';

interface GivenParam {
  readonly name: string;
  readonly type: DataType | undefined;
  readonly text: string;
}

interface Flags extends TargetFlags, RowFlags {
  readonly file?: string;
  readonly param?: readonly GivenParam[];
  readonly timeoutMs?: number;
}

export const sqlCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('sql')
    .summary('query stream tables and history')
    .description("Run one query, in DuckDB's SQL, and print its rows.")
    .argument('[query]', 'the query, in quotes (default: standard input)')
    .option('-f, --file <file>', 'a file that holds the query')
    .option(
      '-p, --param <name[:TYPE]=value>',
      'the value of $name, as text unless it has a type; may be repeated',
      param,
    )
    .option('--timeout-ms <ms>', 'give up after this long', wholeNumber)
    .addHelpText(
      'after',
      examples(
        'sql "show tables"',
        'sql "select sym, sum(qty) from trades group by sym" --format csv',
        "sql 'select * from orca_history.bars where time::date = $day' -p day:DATE=2024-01-02 --dir data",
      ),
    );
  addPlaceFlags(addRowFlags(command)).action((query: string | undefined, flags: Flags) => sql(query, flags, terminal));
};

function param(given: string, earlier: readonly GivenParam[] = []): GivenParam[] {
  const [, name, spelt, text] = /^\$?([^:=]+)(?::([^=]*))?=(.*)$/s.exec(given) ?? [];
  const type = spelt?.toUpperCase();
  if (name && (type === undefined || isDataType(type))) return [...earlier, { name, type, text }];
  throw new InvalidArgumentError('Expected name=value, or with a column type, such as day:DATE=2024-01-02.');
}

async function sql(query: string | undefined, flags: Flags, terminal: Terminal): Promise<void> {
  const [text, params] = [await textOf(query, flags, terminal), await paramsOf(flags.param ?? [])];
  await interruptible(terminal, (signal) => {
    const options = { signal, timeoutMs: flags.timeoutMs };
    if (flags.dir !== undefined) {
      return withDirectory(flags.dir, terminal, async (runtime) => {
        const catalog = runtime.catalog(await catalogName(runtime, flags));
        await printRows(catalog.sqlStream(text, params, options), flags, terminal.stdout);
      });
    }
    return withServer(flags, terminal, async (client) => {
      const catalog = client.catalog(await catalogName(client, flags));
      await printRows([await catalog.sql(text, params, options)], flags, terminal.stdout);
    });
  });
}

async function textOf(query: string | undefined, { file }: Flags, { stdin }: Terminal): Promise<string> {
  if (query !== undefined && file !== undefined)
    throw new OrcaError('INVALID_OPTION', 'give a query or --file, not both');
  if (file !== undefined) return new TextDecoder().decode(await readFile(file));
  if (query === undefined && stdin.isTTY) throw new OrcaError('INVALID_OPTION', 'give a query, or --file');
  return query ?? readText(stdin);
}

async function paramsOf(given: readonly GivenParam[]): Promise<SqlParams> {
  const [{ cellReader }, { valuePresenter }] = await Promise.all([
    import('../../formats/messages/cells.js'),
    import('../../data/present-value.js'),
  ]);
  const valueOf = ({ name, type, text }: GivenParam): SqlParam => {
    if (type === undefined) return text;
    const scalar = within('--param', () => cellReader({ name, type })(Buffer.from(text)));
    return { type, value: valuePresenter(type)(scalar) };
  };
  return Object.fromEntries(given.map((each) => [each.name, valueOf(each)]));
}
