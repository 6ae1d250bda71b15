import { Option } from 'commander';
import { addLayoutFlags, type LayoutFlags } from '../cluster/flags.js';
import { examples, print, printJson, type CommandDefinition } from '../command.js';

interface Flags extends LayoutFlags {
  readonly cluster?: boolean;
  readonly format: 'text' | 'json' | 'dot' | 'mermaid';
  readonly json?: boolean;
}

export const explainCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('explain')
    .summary('check a pipeline and print its graphs, without running them')
    .description("Build a pipeline's graphs and print their tables, engines and edges. No source or sink is opened.")
    .argument('<pipeline>', 'the file')
    .addOption(
      new Option('--format <format>', 'how to print').choices(['text', 'json', 'dot', 'mermaid']).default('text'),
    )
    .addOption(new Option('--json', 'the same as --format json').conflicts('format'))
    .addOption(new Option('--cluster', 'print the stages that workers would run, and why').conflicts('format'))
    .addHelpText('after', examples('explain pipeline.ts', 'explain pipeline.ts --format dot | dot -Tsvg > graph.svg'));
  addLayoutFlags(command).action(async (path: string, flags: Flags) => {
    const { format, json } = flags;
    const [{ loadPipeline, planPipeline }, { described, drawn }] = await Promise.all([
      import('../pipeline.js'),
      import('../explain.js'),
    ]);
    const { graphs } = await withoutOutput(async () => planPipeline(await loadPipeline(path)));
    if (flags.cluster) {
      const { explain, layoutOf } = await import('../cluster/explain.js');
      const layouts = graphs.map(({ plan }) => layoutOf(plan, flags));
      await (json ? printJson(terminal, layouts) : print(terminal.stdout, `${layouts.map(explain).join('\n\n')}\n`));
    } else if (json || format === 'json') await printJson(terminal, graphs.map(described));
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
