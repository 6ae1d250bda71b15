import { InvalidArgumentError, Option } from 'commander';
import { DEFAULT_PORT } from '../../protocol/constants.js';
import { examples, list, wholeNumber, type CommandDefinition } from '../command.js';
import { interruptible } from '../interrupt.js';
import { LEVELS } from '../run/log.js';
import type { RunFlags } from '../run/settings.js';

const SERVER_FLAGS = ['port', 'host', 'tlsCert', 'tlsKey', 'allowedHosts', 'allowedOrigins', 'backupDir', 'limit'];

export const runCommand: CommandDefinition = (program, terminal) => {
  program
    .command('run')
    .summary('run a pipeline, with a server and a console')
    .description(
      'Run the graphs of a TypeScript or JavaScript file, whose default export builds them in the catalog that it is ' +
        'given. Ctrl-C or SIGTERM drains and checkpoints; a second one ends it at once. A pipeline that reads only ' +
        'bounded sources, such as files, ends by itself unless a server is asked for.',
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
    )
    .addOption(new Option('--log-level <level>', 'debug adds every request').choices(LEVELS).default('info'))
    .option('--json', 'write the log as JSON Lines')
    .optionsGroup('Server:')
    .option('--server', 'serve also a pipeline that would end by itself')
    .addOption(new Option('--no-server', 'serve nothing').conflicts(SERVER_FLAGS))
    .option('--port <port>', `0 picks a free one (default: ${DEFAULT_PORT})`, wholeNumber)
    .option('--host <address>', 'any but loopback needs a token (default: 127.0.0.1)')
    .addOption(new Option('--token <token>', 'allows everything (default: $ORCASTREAM_TOKEN)').conflicts('tokenFile'))
    .option('--token-file <file>', 'the same from a file, where other users cannot see it')
    .addOption(
      new Option('--read-token <token>', 'allows reading (default: $ORCASTREAM_READ_TOKEN)').conflicts('readTokenFile'),
    )
    .option('--read-token-file <file>', 'the same from a file')
    .option('--tls-cert <file>', 'serve HTTPS with this PEM certificate')
    .option('--tls-key <file>', 'and this key')
    .option('--allowed-hosts <names>', 'the names by which clients reach it, beside localhost and addresses', list)
    .option('--allowed-origins <origins>', "other sites' pages that may call it", list)
    .option('--backup-dir <dir>', 'where "orcastream backup" may write')
    .option('--limit <name=value>', 'change a limit, such as subscribers=5000; may be repeated', limit)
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
        await supervise(path, { ...flags, server: flags.server ?? (isAskedFor || undefined) }, terminal, signal);
      }),
    );
};

function limit(text: string, earlier: Record<string, number> | undefined): Record<string, number> {
  const [, name, value] = /^(\w+)=(.*)$/.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Expected name=value.');
  return { ...earlier, [name]: wholeNumber(value) };
}
