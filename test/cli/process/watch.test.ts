import { mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { numbers, range, until } from '../../client/support.js';
import { project } from '../support.js';
import { pipelineOf, rowsOf, running } from './support.js';

const IMPORTING = pipelineOf('formula', `import { formula } from './formula.js';`);
const formula = (text) => `export const formula: string = '${text}';`;

async function watching(...flags) {
  const file = project({ 'p.ts': IMPORTING, 'formula.ts': formula('int(cumsum(n))') });
  const temporary = join(dirname(file), 'temporary');
  mkdirSync(temporary);
  const server = await running(file, ['--watch', ...flags], { env: { TMPDIR: temporary } });
  const losses = [];
  const subscription = server.orca
    .table('out')
    .subscribe({ onConnectionChange: ({ error }) => error && losses.push(error) });
  let offset = 0;
  const through = async (n) => {
    await server.orca.table('t').append(rowsOf(n));
    return (await until(subscription, ++offset))[0];
  };
  /** As editors do it: a new file takes the place of the old. */
  const save = (name, text) => {
    writeFileSync(`${file}.new`, text);
    renameSync(`${file}.new`, join(dirname(file), name));
  };
  return { ...server, through, save, losses, temporary };
}

describe('orcastream run --watch', () => {
  it('keeps the state of what has not changed, and its clients carry on', async () => {
    const { through, save, logged, orca, url, stop, temporary } = await watching();
    expect(await through(5)).toBe(5);
    save('p.ts', IMPORTING.replace(`sink('out')`, `sink('out').sink('copy')`));
    expect((await logged(/^reloaded/)).url).toBe(url);
    expect(await through(2)).toBe(7);
    expect((await orca.getOrcaStreamTableMeta('copy')).schema).toEqual({ n: 'INT' });
    expect([(await stop()).code, readdirSync(temporary)]).toEqual([0, []]);
  });

  it('runs the old version on, undisturbed, while the new one is broken or refused', async () => {
    const { through, save, logged, losses } = await watching('--dir', 'data');
    const attempts = [
      ['formula.ts', 'export const formula = ;', /formula\.ts:1: Unexpected/],
      ['formula.ts', '\nthrow new Error("boom"); export const formula = "";', /formula\.ts:2: boom/],
      ['formula.ts', formula('cumsum(m)'), /p\.ts:4: .*unknown column "m"/],
      ['formula.ts', formula('cumavg(n)'), /table "out": it already has the columns/],
      ['formula.ts', formula('cummax(n)'), /"e" has changed: .*cumsum.*cummax.*--on-change reset/],
      ['formula.ts', `export * from './later.js';`, /Could not resolve "\.\/later\.js"/],
    ];
    for (const [i, [name, text, reason]] of attempts.entries()) {
      save(name, text);
      expect((await logged(/^not reloaded/)).message).toMatch(reason);
      expect(await through(1)).toBe(i + 1);
    }
    expect(losses).toEqual([]);
    save('later.ts', formula('int(cumsum(n))'));
    await logged(/^reloaded/);
    expect(await through(1)).toBe(attempts.length + 1);
  });

  it('loses and repeats no row of a client that appends through every reload', async () => {
    const { save, logged, orca } = await watching();
    const subscription = orca.table('out').subscribe({ offset: 0 });
    let [appended, isOver] = [0, false];
    const appending = (async () => {
      for (; !isOver; appended += 2) await orca.table('t').append(rowsOf(1, 1));
    })();
    for (const round of range(0, 4)) {
      const before = appended;
      await expect.poll(() => appended).toBeGreaterThan(before + 10);
      save('p.ts', `${IMPORTING}\n// ${round}`);
      await logged(/^reloaded/);
    }
    isOver = true;
    await appending;
    expect(await until(subscription, appended)).toEqual(range(1, appended + 1));
    expect((await orca.getOrcaStreamTableMeta('t')).nextOffset).toBe(appended);
  });

  it('takes the next version though one never finishes loading', async () => {
    const { through, save, logged, printed } = await watching();
    save('formula.ts', `console.log('waiting'); await new Promise(() => {}); ${formula('cummax(n)')}`);
    await expect.poll(() => printed.stdout).toBe('waiting\n');
    save('formula.ts', formula('int(cumsum(n))'));
    await logged(/^reloaded/);
    expect([await through(1), await through(2)]).toEqual([1, 3]);
  });

  it('rebuilds a changed engine when told to', async () => {
    const { through, save, logged } = await watching('--on-change', 'rebuild');
    expect([await through(9), await through(1)]).toEqual([9, 10]);
    save('formula.ts', formula('cummax(n)'));
    await logged(/^reloaded/);
    expect(await through(2)).toBe(9);
  });

  it('outlasts the timers of the versions before', async () => {
    const { save, logged, orca, stop } = await watching();
    const ticking = (n) => `export default (orca) => {
      const ticks = orca.createStreamGraph('ticking').source('ticks', { n: 'INT' });
      setInterval(() => ticks.append([{ n: ${n} }]), 1);
    };`;
    for (const n of [1, 2]) {
      save('p.ts', ticking(n));
      await logged(/^reloaded/);
      await expect.poll(async () => numbers(await orca.table('ticks').read({ last: 3 }))).toEqual([n, n, n]);
    }
    expect(await stop()).toMatchObject({ code: 0, stderr: expect.not.stringContaining('"error"') });
  });

  it('goes back to the old version when the new one fails only as it starts', async () => {
    const { through, save, logged } = await watching();
    await through(3);
    // Its function is called once to check it, and once to run it.
    save(
      'p.ts',
      IMPORTING.replace('(orca) => {', `(orca) => { if (calls++) throw new Error('late');`) + '\nlet calls = 0;',
    );
    expect((await logged(/^not reloaded/)).message).toMatch(/p\.ts:2: late/);
    expect(await through(4)).toBe(7);
  });
});
