import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compile } from '../support/compile.js';
import { documentedPrograms, ROOT } from './programs.js';

const run = promisify(execFile);
const programs = documentedPrograms();
// Inside the package, so that 'orcastream' is its own build, reached through `exports` as a user's import is.
const folder = join(ROOT, 'build', 'documented');
const fileOf = ({ place }) => join(folder, place.replace(/\W/g, '_'));
let compilerOutput;

beforeAll(async () => {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (const program of programs) writeFileSync(`${fileOf(program)}.ts`, program.code);
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ extends: join(ROOT, 'tsconfig.user.json') }));
  compilerOutput = await compile(folder);
}, 120_000);

afterAll(() => rmSync(folder, { recursive: true, force: true }));

test('the documented programs compile against the published types', () => {
  expect(programs.length).toBeGreaterThan(10);
  expect(compilerOutput).toBe('');
});

test.each(programs.map((program) => [program.place, program]))(
  '%s runs, prints what it says and exits',
  async (_, program) => {
    const cwd = mkdtempSync(join(tmpdir(), 'orcastream-'));
    try {
      const env = { ...process.env, FORCE_COLOR: '0' };
      const { stdout, stderr } = await run(process.execPath, [`${fileOf(program)}.js`], { cwd, env, timeout: 30_000 });
      expect({ stdout, stderr }).toEqual({ stdout: program.output ?? stdout, stderr: '' });
    } finally {
      rmSync(cwd, { recursive: true, force: true });
    }
  },
);
