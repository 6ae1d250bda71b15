import { Option } from 'commander';
import { examples, print, printJson, type CommandDefinition } from '../command.js';

interface Flags {
  readonly format: 'text' | 'json' | 'dot' | 'mermaid';
  readonly json?: boolean;
}

export const explainCommand: CommandDefinition = (program, terminal) => {
  program
    .command('explain')
    .summary('check a pipeline and print its graphs, without running them')
    .description("Build a pipeline's graphs and print their tables, engines and edges. No source or sink is opened.")
    .argument('<pipeline>', 'the file')
    .addOption(
      new Option('--format <format>', 'how to print').choices(['text', 'json', 'dot', 'mermaid']).default('text'),
    )
    .addOption(new Option('--json', 'the same as --format json').conflicts('format'))
    .addHelpText('after', examples('explain pipeline.ts', 'explain pipeline.ts --format dot | dot -Tsvg > graph.svg'))
    .action(async (path: string, { format, json }: Flags) => {
      const [{ loadPipeline, planPipeline }, { described, drawn }] = await Promise.all([
        import('../pipeline.js'),
        import('../explain.js'),
      ]);
      const { graphs } = await withoutOutput(async () => planPipeline(await loadPipeline(path)));
      if (json || format === 'json') await printJson(terminal, graphs.map(described));
      else await print(terminal.stdout, graphs.map(({ plan }) => `${drawn(plan, format)}\n`).join('\n'));
    });
};

/** What the pipeline prints goes to standard error, so that it cannot spoil the JSON or DOT. */
async function withoutOutput<T>(action: () => Promise<T>): Promise<T> {
  const { stdout, stderr } = process;
  const write = stdout.write.bind(stdout);
  stdout.write = stderr.write.bind(stderr);
  return action().finally(() => (stdout.write = write));
}
