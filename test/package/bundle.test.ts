import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

test("the bundle works with a user's own Arrow and RxJS, and its entry points share their classes", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [fileURLToPath(new URL('user.js', import.meta.url))]);
  expect(JSON.parse(stdout)).toEqual({
    className: 'Batch',
    isUsersArrow: true,
    throughIpc: [{ price: 1.5 }],
    throughRxjs: [{ price: 2.5 }],
    hasOneErrorClass: true,
  });
});
