import { Command, CommanderError } from 'commander';
import { OrcaError } from '../base/errors.js';
import { MANIFEST, printable, type CommandDefinition, type Terminal } from './command.js';
import { readCommand } from './commands/read.js';

const COMMANDS: readonly CommandDefinition[] = [readCommand];

const EXIT = { ok: 0, failed: 1, usage: 2 };

/** Runs a command line, and gives its exit code. Anything thrown from here is a fault of ours, and shows its stack. */
export async function run(args: readonly string[], terminal: Terminal): Promise<number> {
  const { version, description } = MANIFEST;
  const program = new Command('orcastream')
    .description(description)
    .version(version)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => terminal.stdout.write(text),
      writeErr: (text) => terminal.stderr.write(text),
    });
  for (const define of COMMANDS) define(program, terminal);
  try {
    await program.parseAsync(args, { from: 'user' });
    return EXIT.ok;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    if (!(error instanceof OrcaError)) throw error;
    terminal.stderr.write(`orcastream: ${printable(error.message)}\n`);
    return EXIT.failed;
  }
}
