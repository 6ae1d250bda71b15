import { placeOf, qualify } from '../../catalog/names.js';
import { addBrokerFlags, connectionOptions, type BrokerFlags } from '../cluster/flags.js';
import { examples, say, type CommandDefinition } from '../command.js';

interface Flags extends BrokerFlags {
  readonly catalog: string;
  readonly includeTables?: boolean;
}

export const dropCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('drop')
    .summary("delete a graph's state from a cluster")
    .description('Delete the state and the private topics of a graph whose workers have stopped. It cannot be undone.')
    .argument('<graph>', 'its name')
    .option('--catalog <name>', 'its catalog', 'orca')
    .option('--include-tables', "delete its tables' topics too, with all their rows")
    .addHelpText('after', examples('drop minuteBars --brokers localhost:9092'));
  addBrokerFlags(command, (brokers) => brokers.makeOptionMandatory()).action(async (name: string, flags: Flags) => {
    const { withCluster } = await import('../cluster/target.js');
    const { catalog, includeTables } = flags;
    await withCluster(connectionOptions(flags, terminal.env), catalog, (_, orca) =>
      orca.dropStreamGraph(name, { includeTables }),
    );
    say(
      terminal,
      `dropped ${placeOf('graph', qualify(catalog, 'graph', name))}${includeTables ? ' and its tables' : ''}`,
    );
  });
};
