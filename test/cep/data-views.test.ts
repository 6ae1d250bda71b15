import { describe, expect, it, onTestFinished } from 'vitest';
import { createDataViewEngine, deleteDataViewItems, dropDataViewEngine, getDataViewEngine } from 'orcastream/cep';
import { updateDataViewItems } from 'orcastream/cep';
import { open, orcaError } from '../support/runtime.js';
import { A, a, scripted, start } from './support.js';

const COLUMNS = { key: 'SYMBOL', n: 'INT', sizes: 'INT[]', time: 'TIMESTAMP' };

async function view(options = {}, keyColumns = 'key', marks = 'STRING') {
  const { orca, clock } = await open();
  const table = await orca.createOrcaStreamTable(
    't',
    options.includeOperationType ? { op: marks, ...COLUMNS } : COLUMNS,
  );
  const made = createDataViewEngine('latest', table, keyColumns, 'time', { clock, ...options });
  onTestFinished(() => dropDataViewEngine('latest'));
  const written = async () => (await made.idle(), lines(await table.read()));
  return { view: made, table, clock, written };
}

const lines = (batch) => batch.toRows().map(({ op = '', key, n, time }) => `${op}${key}${n}@${+time}`);
const rows = (...texts) => texts.map((text) => ({ key: text[0], n: Number(text.slice(1)) }));

describe('a data view', () => {
  it('keeps the latest row of each key, writes each change as a whole row with the time, and writes no deletion', async () => {
    const { view: latest, clock, written } = await view();
    latest.append(rows('x1', 'y2', 'x3'));
    await clock.advance(5);
    updateDataViewItems('latest', 'y', 'n', 4);
    deleteDataViewItems(latest, 'x');
    expect(await written()).toEqual(['x1@0', 'y2@0', 'x3@0', 'y4@5']);
    expect([lines(getDataViewEngine('latest').read()), latest.size]).toEqual([['y4@5'], 1]);
  });

  it.each([
    ['STRING', 'AUUD'],
    ['CHAR', '65858568'],
  ])('marks each row in a leading %s column', async (type, marks) => {
    const { view: latest, table } = await view({ includeOperationType: true }, 'key', type);
    latest.append(rows('x1', 'x2'));
    updateDataViewItems(latest, 'x', 'n', 3);
    deleteDataViewItems(latest, ['x', 'x']);
    await latest.idle();
    const written = (await table.read()).toRows();
    expect([written.map(({ op }) => op).join(''), written.at(-1).n]).toEqual([marks, 3]);
  });

  it('takes the time from its rows without useSystemTime', async () => {
    const { view: latest, written } = await view({ useSystemTime: false });
    latest.append([{ key: 'x', n: 1, time: 70 }]);
    updateDataViewItems(latest, 'x', 'n', 2);
    updateDataViewItems(latest, 'x', ['n', 'time'], [3, 80]);
    expect(await written()).toEqual(['x1@70', 'x2@70', 'x3@80']);
  });

  it('changes several keys and columns at once, with keys of several columns and array values', async () => {
    const { view: latest } = await view({}, ['key', 'n']);
    latest.append(rows('x1', 'x2', 'y1'));
    updateDataViewItems(latest, ['y', 1], 'sizes', [7, 8]);
    updateDataViewItems(
      latest,
      [
        ['x', 1],
        ['x', 2],
      ],
      ['sizes'],
      [[[1]], [null]],
    );
    deleteDataViewItems(latest, []);
    expect(latest.read().column('sizes')).toEqual([[1], null, [7, 8]]);
  });

  it('with a throttle writes at that interval what the changes of each key add up to', async () => {
    const { view: latest, clock, written } = await view({ throttle: '1s', includeOperationType: true });
    await clock.advance(300);
    latest.append(rows('x1', 'x2', 'y1', 'z1', 'w1'));
    deleteDataViewItems(latest, 'w');
    await clock.advance(699);
    expect([await written(), latest.size]).toEqual([[], 3]);
    await clock.advance(1);
    deleteDataViewItems(latest, ['x', 'y']);
    latest.append(rows('y5'));
    await clock.advance(5000);
    expect(await written()).toEqual(['Ax2@300', 'Ay1@300', 'Az1@300', 'Dx2@300', 'Uy5@1000']);
  });

  it.each([
    [(v) => v.append([{ key: 'y' }, { key: 'z', time: 5 }]), 'INVALID_VALUE', 'fills "time" from the clock'],
    [(v) => v.append([{ key: 'y' }, { key: 'z', n: 'x' }]), 'INVALID_VALUE', 'row 1, column "n"'],
    [(v) => updateDataViewItems(v, ['x', 'q'], 'n', [2, 3]), 'NOT_FOUND', 'no row with the key "q"'],
    [(v) => updateDataViewItems(v, ['x'], 'n', 2), 'INVALID_VALUE', 'one for each key'],
    [(v) => updateDataViewItems(v, 'x', 'key', 'y'), 'INVALID_OPTION', 'is a key column'],
    [(v) => updateDataViewItems(v, 'x', 'm', 1), 'UNKNOWN_COLUMN', 'Did you mean "n"'],
    [(v) => deleteDataViewItems(v, ['x', 'q']), 'NOT_FOUND', 'no row with the key "q"'],
  ])('refuses a wrong call as a whole (%#)', async (call, code, message) => {
    const { view: latest, written } = await view();
    latest.append(rows('x1'));
    expect(() => call(latest)).toThrow(orcaError(code, message));
    expect([lines(latest.read()), await written()]).toEqual([['x1@0'], ['x1@0']]);
  });

  it('is refused if its options do not fit its table, or its name is taken', async () => {
    const { table } = await view();
    expect(() => createDataViewEngine('latest', table, 'key', 'time')).toThrow(orcaError('ALREADY_EXISTS'));
    expect(() => createDataViewEngine('v', table, 'kee', 'time')).toThrow('Did you mean "key"');
    expect(() => createDataViewEngine('v', table, 'key', 'n')).toThrow('must be temporal');
    expect(() => createDataViewEngine('v', table, 'key', 'time', { throtle: 1 })).toThrow('Did you mean "throttle"');
    expect(() => createDataViewEngine('v', 't', 'key', 'time')).toThrow('is a stream table');
  });

  it('when dropped writes what it held back, and is gone', async () => {
    const written = [];
    const table = { schema: COLUMNS, append: (batch) => written.push(batch.length) };
    const latest = createDataViewEngine('gone', table, 'key', 'time', { throttle: '1H' });
    latest.append(rows('x1', 'y1'));
    dropDataViewEngine('gone');
    await latest.idle();
    expect(written).toEqual([2]);
    expect(() => getDataViewEngine('gone')).toThrow(orcaError('NOT_FOUND'));
    expect(() => latest.append([])).toThrow('has been dropped');
  });

  it("that a monitor's constructor makes is its engine's, and is found by its name while that is clear", async () => {
    const table = await (await open()).orca.createOrcaStreamTable('t', COLUMNS);
    class Viewing extends scripted((m) => m.view.append([{ key: m.subEngineName }])) {
      view = createDataViewEngine('own', table, 'key', 'time');
    }
    const [first, second] = [1, 2].map(() => start(Viewing, { dispatchKey: 'key' }));
    await first.feed(a(1, { key: 'x' }), a(1, { key: 'y' }));
    expect([first.errors, getDataViewEngine('own').size]).toEqual([[], 2]);
    await second.feed(a(1));
    expect(() => getDataViewEngine('own')).toThrow('Give the engine too');
    expect(getDataViewEngine('own', second.engine).size).toBe(1);
  });

  it('that a monitor makes belongs to its engine, is found there first, and serves all its sub-engines', async () => {
    const { view: outside, table, clock } = await view();
    const { engine, feed, stat, errors } = start(
      (m) => {
        createDataViewEngine('latest', 't', 'key', 'time');
        m.addEventListener(({ key, n }) => getDataViewEngine('latest').append([{ key, n }]), { eventType: A });
      },
      { dispatchKey: 'key', dataViewTables: [table], clock },
    );
    expect(getDataViewEngine('latest', engine)).toBe(outside);
    await feed(a(1, { key: 'x' }), a(2, { key: 'y' }));
    expect([errors, outside.size, lines(await table.read())]).toEqual([[], 0, ['x1@0', 'y2@0']]);
    expect([getDataViewEngine('latest', engine).size, stat().dataViewEngines]).toEqual([
      2,
      [{ name: 'latest', rows: 2 }],
    ]);
    dropDataViewEngine('latest', engine);
    expect([stat().dataViewEngines, getDataViewEngine('latest')]).toEqual([[], outside]);
  });
});
