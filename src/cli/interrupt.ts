import { constants } from 'node:os';
import { say, type Terminal } from './command.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** npm passes on a Ctrl-C that the terminal has sent to both of us, so one key press arrives twice. */
const ECHO_MS = 500;

/**
 * Runs an action that ends in good order when its signal aborts: on SIGINT or SIGTERM, or when nobody reads the output
 * any more. A second signal ends the process at once, with the exit code that a shell gives for that signal.
 */
export async function interruptible<T>(terminal: Terminal, action: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  let firstTime: number | undefined;
  const interrupt = (name: NodeJS.Signals): void => {
    stop();
    if (performance.now() - (firstTime ??= performance.now()) < ECHO_MS) return;
    say(terminal, `orcastream: stopped by force on a second ${name}`);
    process.exit(128 + constants.signals[name]);
  };
  for (const name of SIGNALS) process.on(name, interrupt);
  terminal.stdout.on('error', stop);
  try {
    return await action(controller.signal);
  } finally {
    for (const name of SIGNALS) process.off(name, interrupt);
    terminal.stdout.off('error', stop);
  }
}
