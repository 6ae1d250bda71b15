import { Option } from 'commander';
import { examples, type CommandDefinition } from '../command.js';
import { interruptible } from '../interrupt.js';
import { addLogFlags, addServerFlags, SERVER_FLAGS } from '../run/flags.js';
import type { RunFlags } from '../run/settings.js';

export const runCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('run')
    .summary('run a pipeline, with a server and a console')
    .description(
      'Run the graphs of a TypeScript or JavaScript file, whose default export builds them in the catalog that it is ' +
        'given. Ctrl-C or SIGTERM drains and checkpoints; a second one ends it at once. A pipeline that reads only ' +
        'bounded sources, such as files, ends by itself unless --port or --watch asks for a server.',
    )
    .argument('<pipeline>', 'the file')
    .option('--dir <dir>', 'keep tables and state here, and resume from them (default: in memory)')
    .option('--watch', 'reload when the file or a local import changes')
    .addOption(
      new Option('--on-change <policy>', 'for saved state whose engine has changed (default: refuse)').choices([
        'refuse',
        'reset',
        'rebuild',
      ]),
    )
    .addOption(
      new Option('--exit-on-failure', 'end when a graph fails, and not only without a server').conflicts('watch'),
    );
  addLogFlags(command)
    .optionsGroup('Server:')
    .addOption(new Option('--no-server', 'serve nothing').conflicts(SERVER_FLAGS));
  addServerFlags(command)
    .option('--backup-dir <dir>', 'where "orcastream backup" may write')
    .addHelpText(
      'after',
      examples(
        'run pipeline.ts --watch',
        'run pipeline.ts --dir data --backup-dir backups',
        'run pipeline.ts --dir data --host 0.0.0.0 --token-file token --tls-cert cert.pem --tls-key key.pem',
      ),
    )
    .action((path: string, flags: RunFlags) =>
      interruptible(terminal, async (signal) => {
        const { supervise } = await import('../run/supervise.js');
        const isAskedFor = flags.watch ?? SERVER_FLAGS.some((name) => name in flags);
        await supervise(path, { ...flags, server: flags.server && (isAskedFor || undefined) }, terminal, signal);
      }),
    );
};
