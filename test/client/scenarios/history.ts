import { expect } from 'vitest';
import { numbers, refused, site } from '../support.js';
import { loadTable } from 'orcastream/history';

const SCHEMA = { day: 'DATE', n: 'INT' } as const;
const row = (day, n) => ({ day: `2024-03-0${day}`, n });

async function history(options) {
  const self = await site(options);
  const table = await self.remote.createPartitionedTable('h', SCHEMA, { partitionBy: 'day' });
  return { ...self, table, stored: async () => numbers(await loadTable(self.orca, 'h').read()) };
}

export const historyScenarios = {
  async 'history-tables'() {
    const { remote, table } = await history();
    await table.append([row(1, 1)]);
    await remote.createPartitionedTable('h', SCHEMA, { partitionBy: [{ column: 'day', type: 'VALUE' }] });
    expect(await remote.getTables()).toMatchObject([{ fqn: 'orca.orca_history.h', rows: 1, partitions: 1 }]);
    await expect(remote.createPartitionedTable('h', SCHEMA, { partitionBy: 'n' })).rejects.toMatchObject(
      refused('ALREADY_EXISTS'),
    );
    expect(await remote.existsTable('h')).toBe(true);
    await remote.dropTable('h');
    expect(await remote.existsTable('h')).toBe(false);
    await expect(table.describe()).rejects.toMatchObject(refused('NOT_FOUND'));
  },

  async 'history-partitions'() {
    const { table, stored } = await history();
    await table.append([row(1, 1), row(2, 2), row(3, 3), row(4, 4)]);
    await table.append([row(1, 10)]);
    await table.replace([row(2, 20)], { partitions: { day: { from: '2024-03-02', to: '2024-03-04' } } });
    expect(await table.compact()).toEqual({ partitions: 1, filesBefore: 2, filesAfter: 1 });
    expect(await table.dropPartition('day_value=2024-03-04')).toEqual({ partitions: 1, rows: 1 });
    expect(await table.partitions({ day: '2024-03-01' })).toMatchObject([
      { name: 'day_value=2024-03-01', values: ['2024-03-01'], rows: 2, files: 1 },
    ]);
    expect(await stored()).toEqual([1, 10, 20]);
  },

  async 'history-upload'() {
    const { table, stored } = await history({ serveOptions: { limits: { bodyBytes: 10 } } });
    const upload = (text) => table.upload(new Blob([text]), { format: 'csv', mode: 'replace' });
    expect(await upload('day,n\n2024-03-01,1\n2024-03-02,2\n')).toEqual({ rows: 2, partitions: 2, duplicate: false });
    await expect(upload('day,n\n2024-03-01,3\n2024-03-02,many\n')).rejects.toMatchObject(
      refused('INVALID_VALUE', /line 3/),
    );
    expect(await stored()).toEqual([1, 2]);
  },

  async 'history-lost-answer'() {
    const { table, link, stored } = await history();
    link.lostAnswers = 1;
    expect(await table.append([row(1, 1)])).toEqual({ rows: 1, partitions: 1, duplicate: true });
    expect(await stored()).toEqual([1]);
  },
};
