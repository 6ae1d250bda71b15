import { CLEAR_LINE, type Terminal } from './command.js';

const ON_TERMINAL_MS = 250;
const IN_LOG_MS = 10_000;

/** Shows how long work is going: on one line that is rewritten, or in a log now and then. Quick work shows nothing. */
export async function withProgress<T>(
  terminal: Terminal,
  describe: (seconds: number) => string,
  action: () => Promise<T>,
): Promise<T> {
  const { stderr } = terminal;
  const start = performance.now();
  let isShown = false;
  const show = (): void => {
    const text = describe((performance.now() - start) / 1000);
    isShown = stderr.isTTY === true;
    stderr.write(isShown ? CLEAR_LINE + text : `${text}\n`);
  };
  const timer = setInterval(show, stderr.isTTY ? ON_TERMINAL_MS : IN_LOG_MS);
  try {
    return await action();
  } finally {
    clearInterval(timer);
    if (isShown) stderr.write(CLEAR_LINE);
  }
}
