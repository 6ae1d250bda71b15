import type { BackendTable } from '../backend.js';
import { checkIdentity } from '../rows/subscribers.js';
import type { Call, Handlers } from './call.js';

export async function tableOf({
  backend,
  params,
}: Pick<Call<'getTable'>, 'backend' | 'params'>): Promise<BackendTable> {
  return backend.table(params.catalog, params.table);
}

export const TABLE_HANDLERS = {
  listTables: async ({ backend, params }) => ({ tables: await backend.listTables(params.catalog) }),

  async createTable({ backend, params, body }) {
    await backend.createTable(params.catalog, body);
    return (await backend.table(params.catalog, body.name)).describe();
  },

  getTable: async (call) => (await tableOf(call)).describe(),

  dropTable: ({ backend, params }) => backend.dropTable(params.catalog, params.table),

  async savePosition(call) {
    const { offset, cursor, tableId, clientId } = call.body;
    const table = await tableOf(call);
    checkIdentity(table, tableId);
    call.subscribers.checkOwner(table, call.params.actionName, clientId);
    await table.savePosition(call.params.actionName, { offset, cursor });
  },

  async removePosition(call) {
    const table = await tableOf(call);
    call.subscribers.checkOwner(table, call.params.actionName, call.query.clientId);
    await table.savePosition(call.params.actionName, undefined);
  },
} satisfies Partial<Handlers>;
