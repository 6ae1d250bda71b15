import { createRequire } from 'node:module';
import { relative } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { InvalidArgumentError, type Command } from 'commander';

export const MANIFEST = createRequire(import.meta.url)('orcastream/package.json') as {
  readonly version: string;
  readonly description: string;
  readonly exports: object;
  readonly devDependencies: Readonly<Record<string, string>>;
};

/** Data goes to `stdout`, and everything said about it to `stderr`. */
export interface Terminal {
  readonly stdout: Writable;
  readonly stderr: Writable & { readonly isTTY?: boolean };
  readonly stdin: Readable & { readonly isTTY?: boolean };
  readonly env: NodeJS.ProcessEnv;
}

/** Adds one command to the program. It reports a user's mistake by throwing an OrcaError. */
export type CommandDefinition = (program: Command, terminal: Terminal) => void;

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a whole number.');
}

export function list(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

/** The end of a command's help. Each example is what follows "orcastream", unless it has that word itself. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${/\borcastream\b/.test(line) ? '' : 'orcastream '}${line}`).join('\n')}`;
}

export const CLEAR_LINE = '\r\x1b[K';

/** A message for the person at the terminal. It takes the place of a line of progress. */
export function say({ stderr }: Terminal, message: string): void {
  stderr.write(`${stderr.isTTY ? CLEAR_LINE : ''}${message.split('\n').map(printable).join('\n')}\n`);
}

export function printJson({ stdout }: Terminal, value: unknown): Promise<void> {
  return print(stdout, `${JSON.stringify(value, plainValue, 2)}\n`);
}

/** A field is null and not absent, so that a script finds the same fields each time. */
export function plainValue(_: string, value: unknown): unknown {
  if (value instanceof Map || value instanceof Set) return [...(value as Iterable<unknown>)];
  if (typeof value === 'function') return 'a function';
  return typeof value === 'bigint' ? String(value) : (value ?? null);
}

/** Such as "1 row" and "1,200 rows". */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

export function bytesText(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(1)} ${' kMGT'[power]}B`;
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
