import { parseArgs } from 'node:util';

const { values: flags } = parseArgs({ options: { console: { type: 'boolean' }, port: { type: 'string' } } });

if (flags.console) {
  const { showInConsole } = await import('./console.js');
  await showInConsole(flags.port === undefined ? undefined : Number(flags.port));
} else {
  await import('./full-speed.js');
}
