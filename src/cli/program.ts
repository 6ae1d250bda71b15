import { Command, CommanderError } from 'commander';
import { OrcaError } from '../base/errors.js';
import { MANIFEST, say, type CommandDefinition, type Terminal } from './command.js';
import { appendCommand } from './commands/append.js';
import { backfillCommand } from './commands/backfill.js';
import { backupCommand } from './commands/backup.js';
import { dropCommand } from './commands/drop.js';
import { explainCommand } from './commands/explain.js';
import { historyCommand } from './commands/history.js';
import { initCommand } from './commands/init.js';
import { loadCommand } from './commands/load.js';
import { lsCommand } from './commands/ls.js';
import { readCommand } from './commands/read.js';
import { restoreCommand } from './commands/restore.js';
import { runCommand } from './commands/run.js';
import { sqlCommand } from './commands/sql.js';
import { statusCommand } from './commands/status.js';
import { tailCommand } from './commands/tail.js';
import { workerCommand } from './commands/worker.js';
import { createLog, type LogFlags } from './run/log.js';

/** Each of these files imports what is slow to load only inside its action, so that the program starts quickly. */
const COMMANDS: readonly CommandDefinition[] = [
  initCommand,
  runCommand,
  workerCommand,
  explainCommand,
  appendCommand,
  tailCommand,
  sqlCommand,
  lsCommand,
  statusCommand,
  historyCommand,
  loadCommand,
  backfillCommand,
  backupCommand,
  restoreCommand,
  dropCommand,
  readCommand,
];

const EXIT = { ok: 0, failed: 1, usage: 2 };

/** Runs a command line, and gives its exit code. Anything thrown from here is a fault of ours, and shows its stack. */
export async function run(args: readonly string[], terminal: Terminal): Promise<number> {
  const program = new Command('orcastream')
    .description(MANIFEST.description)
    .version(MANIFEST.version)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => terminal.stdout.write(text),
      writeErr: (text) => terminal.stderr.write(text),
      // Commander repeats an unknown option whole, and its value may be a token.
      outputError: (text, write) => write(text.replace(/(unknown option '[^'=]+)=[^\n]*'/, "$1'")),
    })
    .addHelpText('after', '\nStart with "orcastream init demo". "orcastream <command> --help" has examples.');
  for (const define of COMMANDS) define(program, terminal);
  let tell = (message: string): void => say(terminal, `orcastream: ${message}`);
  program.hook('preAction', (_, command) => {
    // A log in JSON Lines ends with one, too.
    const { json, logLevel } = command.opts<Partial<LogFlags>>();
    if (json && logLevel) tell = (message) => createLog(terminal, { json, logLevel })('error', message);
  });
  try {
    await program.parseAsync(args, { from: 'user' });
    return EXIT.ok;
  } catch (error) {
    return report(error, tell);
  }
}

function report(error: unknown, tell: (message: string) => void): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  const { code, syscall, message } = Object(error) as NodeJS.ErrnoException;
  // A reader such as `head` has seen enough.
  if (code === 'EPIPE') return EXIT.ok;
  if (!(error instanceof OrcaError) && syscall === undefined) throw error;
  tell(`${syscall === 'write' ? 'cannot write the output: ' : ''}${message}`);
  return EXIT.failed;
}
