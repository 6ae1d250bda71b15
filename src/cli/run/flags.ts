/** The flags that `run` and `worker` have in common. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { DEFAULT_PORT } from '../../protocol/constants.js';
import { list, wholeNumber } from '../command.js';
import { LEVELS } from './log.js';

export const SERVER_FLAGS = [
  'port',
  'host',
  'tlsCert',
  'tlsKey',
  'allowedHosts',
  'allowedOrigins',
  'backupDir',
  'limit',
];

export function addLogFlags(command: Command): Command {
  return command
    .addOption(new Option('--log-level <level>', 'debug adds every request').choices(LEVELS).default('info'))
    .option('--json', 'write the log as JSON Lines');
}

export function addServerFlags(command: Command): Command {
  return command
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
    .option('--limit <name=value>', 'change a limit, such as subscribers=5000; may be repeated', limit);
}

function limit(text: string, earlier: Record<string, number> | undefined): Record<string, number> {
  const [, name, value] = /^(\w+)=(.*)$/.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Expected name=value.');
  return { ...earlier, [name]: wholeNumber(value) };
}
