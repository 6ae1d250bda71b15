import { requireCommand } from './install.js';
import { freePort, HOST, Server } from './server.js';

/** Starts redis-server. `settings` are added to its configuration. */
export async function startRedis(settings = {}) {
  requireCommand('redis-server', 'redis-server');
  const port = await freePort();
  const server = new Server('redis', 'Ready to accept connections');
  const all = { bind: HOST, port, save: '', ...settings };
  await server.start(['redis-server', ...Object.entries(all).flatMap(([name, value]) => [`--${name}`, `${value}`])]);
  return Object.assign(server, { port, url: `redis://${HOST}:${port}` });
}
