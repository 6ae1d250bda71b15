import { createRequire } from 'node:module';
import { relative } from 'node:path';
import type { Writable } from 'node:stream';
import { InvalidArgumentError, type Command } from 'commander';

export const MANIFEST = createRequire(import.meta.url)('orcastream/package.json') as {
  readonly version: string;
  readonly description: string;
  readonly exports: object;
};

/** Data goes to `stdout`, and everything said about it to `stderr`. */
export interface Terminal {
  readonly stdout: Writable;
  readonly stderr: Writable;
}

/** Adds one command to the program. It reports a user's mistake by throwing an OrcaError. */
export type CommandDefinition = (program: Command, terminal: Terminal) => void;

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a whole number.');
}

/** Waits until the text has been taken, so that a slow reader holds the program back. */
export function print(stream: Writable, text: string): Promise<void> {
  return new Promise((resolve, reject) => stream.write(text, (error) => (error ? reject(error) : resolve())));
}

/** Text from a file must not move the cursor or recolour the terminal. */
export function printable(text: string): string {
  const named: Partial<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
  return text.replace(/\p{Cc}/gu, (sign) => named[sign] ?? `\\x${sign.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** A path as the user would type it. */
export function nearby(path: string): string {
  const short = relative(process.cwd(), path);
  return short.startsWith('..') ? path : short;
}
