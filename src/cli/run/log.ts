import type { LogEntry } from '../../server.js';
import { say, type Terminal } from '../command.js';

export const LEVELS = ['debug', 'info', 'warn', 'error'] as const;

export interface LogFlags {
  readonly logLevel: LogEntry['level'];
  readonly json?: boolean;
}

export type Log = (level: LogEntry['level'], message: string, fields?: Record<string, LogEntry[string]>) => void;

/** Writes to standard error, so that standard output is the pipeline's own. */
export function createLog(terminal: Terminal, { logLevel, json }: LogFlags): Log {
  return (level, message, { time = new Date().toISOString(), ...fields } = {}) => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(logLevel)) return;
    if (json) return void terminal.stderr.write(`${JSON.stringify({ time, level, message, ...fields })}\n`);
    const shown = Object.entries(fields).filter(([, value]) => value !== undefined);
    const pairs = shown.map(
      ([name, value]) => ` ${name}=${/^[^\s"]+$/.test(String(value)) ? value : JSON.stringify(value)}`,
    );
    say(terminal, `${time} ${level.padEnd(5)} ${message}${pairs.join('')}`);
  };
}
