import { placeOf, qualify } from '../../catalog/names.js';
import { addBrokerFlags, connectionOptions, type BrokerFlags } from '../cluster/flags.js';
import { examples, printJson, say, type CommandDefinition } from '../command.js';

interface Flags extends BrokerFlags {
  readonly catalog: string;
  readonly includeTables?: boolean;
  readonly json?: boolean;
}

export const dropCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('drop')
    .summary("delete a graph's state from a cluster")
    .description('Delete the state and the private topics of a graph whose workers have stopped. It cannot be undone.')
    .argument('<graph>', 'its name')
    .option('--catalog <name>', 'its catalog', 'orca')
    .option('--include-tables', "delete its tables' topics too, with all their rows")
    .option('--json', 'print JSON')
    .addHelpText('after', examples('drop minuteBars --brokers localhost:9092'));
  addBrokerFlags(command, (brokers) => brokers.makeOptionMandatory()).action(async (name: string, flags: Flags) => {
    const { withCluster } = await import('../cluster/target.js');
    const { catalog, includeTables = false } = flags;
    await withCluster(connectionOptions(flags, terminal.env), catalog, (_, orca) =>
      orca.dropStreamGraph(name, { includeTables }),
    );
    const fqn = qualify(catalog, 'graph', name);
    if (flags.json) await printJson(terminal, { dropped: fqn, includeTables });
    else say(terminal, `dropped ${placeOf('graph', fqn)}${includeTables ? ' and its tables' : ''}`);
  });
};
