/** The console's files. They hold no data, so they need no token; the page asks for one and sends it with each call. */
import { readdir, readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { OrcaError } from '../base/errors.js';
import type { Exchange } from './http/exchange.js';

/** In the built package every module lies directly in dist/. */
const FOLDER = new URL(import.meta.url.endsWith('.ts') ? '../../dist/console/' : './console/', import.meta.url);

const TYPES: Partial<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'referrer-policy': 'same-origin',
};

/** Sends the file of that name, or gives false. The name is only compared with the folder's, and never made a path. */
export async function sendConsoleFile(exchange: Exchange, name: string | undefined): Promise<boolean> {
  if (name === undefined && !exchange.path.endsWith('/')) {
    // The page's links are relative.
    exchange.sendEmpty(308, { location: `./${exchange.path.split('/').at(-1)}/` });
    return true;
  }
  const names = await readdir(FOLDER).catch(() => []);
  const found = names.find((file) => file === (name ?? 'index.html'));
  if (!found && name === undefined) throw new OrcaError('NOT_FOUND', 'the console is not built. Run npm run build');
  const type = found && TYPES[extname(found)];
  if (type) exchange.send(200, type, await readFile(new URL(found, FOLDER)), HEADERS);
  return Boolean(type);
}
