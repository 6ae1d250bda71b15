import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { OrcaError } from '../../base/errors.js';
import { PROTOCOL_VERSION } from '../../protocol/index.js';
import { checkLimit } from '../http/refusal.js';
import { METRICS_TYPE, metricsText } from '../metrics.js';
import { openApi } from '../openapi.js';
import type { Handlers } from './call.js';

const { version } = createRequire(import.meta.url)('orcastream/package.json') as { version: string };

export const SERVER_HANDLERS = {
  live: () => ({ status: 'ok' }),

  async ready({ backend }) {
    await backend.checkReady();
    return { status: 'ok' };
  },

  info: ({ backend, settings, limits, access }) => ({
    version,
    protocol: PROTOCOL_VERSION,
    backend: backend.kind,
    durable: backend.isDurable,
    access: access === 'write' ? 'write' : 'read',
    backups: settings.backupDir !== undefined,
    limits,
  }),

  openApi: () => openApi(version),

  metrics: async (call) => call.exchange.send(200, METRICS_TYPE, await metricsText(call)),

  idle: ({ backend }) => backend.idle(),

  listCatalogs: async ({ backend }) => ({ catalogs: (await backend.listCatalogs()).map((name) => ({ name })) }),

  async createCatalog({ backend, body }) {
    await backend.createCatalog(body);
    return { name: body.name };
  },

  dropCatalog: ({ backend, params }) => backend.dropCatalog(params.catalog),

  async backup({ backend, settings, limits, params, body: { name, ...options } }) {
    if (settings.backupDir === undefined) {
      throw new OrcaError('UNSUPPORTED', 'the server has no backup folder. Start it with backupDir, or --backup-dir');
    }
    checkLimit(limits, 'formulaLength', options.where?.length ?? 0, 'characters in a formula');
    const directory = resolve(settings.backupDir, name);
    return { directory, ...(await backend.backup(params.catalog, directory, options)) };
  },
} satisfies Partial<Handlers>;
