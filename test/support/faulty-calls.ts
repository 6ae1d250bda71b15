import { QUICK_CALLS } from './runtime.js';

const CALLS = ['write', 'writeAsync', 'sync', 'syncAsync', 'rename', 'link', 'remove', 'truncate'];

/** Calls of which number `at` fails, a write after half its bytes. With `isFatal`, none works from then on. */
export function faultyCalls(at, isFatal) {
  const calls = { ...QUICK_CALLS, count: 0 };
  for (const name of CALLS) {
    const call = (...args) => {
      const number = calls.count++;
      if (number < at || (number > at && !isFatal)) return QUICK_CALLS[name](...args);
      if (number === at && name.startsWith('write')) {
        const bytes = Buffer.concat(args[1]);
        QUICK_CALLS.write(args[0], [bytes.subarray(0, bytes.length >> 1)], args[2]);
      }
      throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    };
    calls[name] = name.endsWith('Async') ? async (...args) => call(...args) : call;
  }
  return calls;
}
