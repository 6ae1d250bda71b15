import { examples, printJson, say, type CommandDefinition } from '../command.js';

interface Flags {
  readonly package?: string;
  readonly json?: boolean;
}

export const initCommand: CommandDefinition = (program, terminal) => {
  program
    .command('init')
    .summary('write a small working project')
    .description('Write a project with a pipeline, its test and some rows to append. No file is ever overwritten.')
    .argument('[directory]', 'where to write it', '.')
    .option('--package <spec>', 'where the project gets orcastream, as npm takes it (default: this very version)')
    .option('--json', 'print the files as JSON')
    .addHelpText('after', examples('init demo && cd demo && npm install && npm test'))
    .action(async (directory: string, flags: Flags) => {
      const { writeProject } = await import('../init/write.js');
      const report = await writeProject(directory, flags.package);
      if (flags.json) return printJson(terminal, report);
      const kept = report.kept.length > 0 ? `, and kept your ${report.kept.join(' and ')}` : '';
      const folder = /^[\w./-]+$/.test(directory) ? directory : JSON.stringify(directory);
      const steps = [...(directory === '.' ? [] : [`cd ${folder}`]), 'npm install', 'npm test', 'npm start'];
      say(
        terminal,
        `Wrote ${report.written.join(', ')}${kept}. Next:\n\n${steps.map((step) => `  ${step}\n`).join('')}`,
      );
    });
};
