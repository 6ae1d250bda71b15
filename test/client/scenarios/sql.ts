import { expect } from 'vitest';
import { everyType } from '../../files/support.js';
import { ENDLESS } from '../../sql/queries.js';
import { refused, site } from '../support.js';

export const sqlScenarios = {
  async 'sql-types'() {
    const batch = everyType();
    const { remote, local } = await site({ schema: batch.schema });
    await local.append(batch);
    const all = await remote.sql('select * from orca_table.t');
    expect([all.schema, all.toRows()]).toEqual([batch.schema, batch.toRows()]);
    const time = '2024-01-02T09:30:00.000000001';
    const params = { time: { type: 'NANOTIMESTAMP', value: time }, big: 2n ** 53n + 1n, list: ['A', null], none: null };
    const named = await remote.sql('select $time as time, $big as big, $list as list, $none as "none"', params);
    expect(named.toRows()).toEqual([{ ...params, time }]);
    expect((await remote.sql('select ? || ? as text', ["it's", ' ?'])).toRows()).toEqual([{ text: "it's ?" }]);
  },

  async 'sql-refused'() {
    const { remote } = await site({ rows: 3, serveOptions: { limits: { sqlRows: 2 } } });
    await expect(remote.sql('selec 1')).rejects.toMatchObject(refused('INVALID_QUERY', /selec/));
    await expect(remote.sql('select m from t')).rejects.toMatchObject(refused('UNKNOWN_COLUMN'));
    await expect(remote.sql('select * from tt')).rejects.toMatchObject(refused('NOT_FOUND'));
    await expect(remote.sql('delete from t')).rejects.toMatchObject(refused('ACCESS_DENIED'));
    await expect(remote.sql('select * from t')).rejects.toMatchObject(refused('LIMIT_EXCEEDED', /sqlRows/));
    await expect(remote.sql(ENDLESS, [], { timeoutMs: 1 })).rejects.toMatchObject(refused('TIMED_OUT'));
  },
};
