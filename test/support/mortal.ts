import { writeSync } from 'node:fs';
import { SYSTEM_CALLS } from '../../src/storage/disk.js';

/** System calls of which the one with that number, counted from `arm`, kills the process. A write gets half way. */
export function mortalCalls(killAt) {
  let count = -Infinity;
  const mortal = ([name, call]) => {
    const step = (...args) => {
      if (count++ !== killAt) return call(...args);
      if (name.startsWith('write')) {
        const bytes = Buffer.concat(args[1]);
        writeSync(args[0], bytes, 0, bytes.length >> 1, args[2]);
      }
      process.kill(process.pid, 'SIGKILL');
    };
    return [name, step];
  };
  return { systemCalls: Object.fromEntries(Object.entries(SYSTEM_CALLS).map(mortal)), arm: () => void (count = 0) };
}
