import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** Stands between a client and Redis. `next(pattern, kind)` spoils the reply to the next command that matches. */
export async function startProxy(url) {
  const target = new URL(url);
  const sockets = new Set();
  let armed;
  const server = createServer((client) => {
    const upstream = connect(Number(target.port || 6379), target.hostname);
    let fault;
    client.on('data', (bytes) => {
      if (armed?.pattern.test(bytes.toString('latin1'))) [fault, armed] = [armed, undefined];
      upstream.write(bytes);
    });
    upstream.on('data', (bytes) => {
      if (!fault) return void client.write(bytes);
      // The replies that only confirm the commands of a transaction do not show that it has run.
      if (/^(\+(OK|QUEUED)\r\n)+$/.test(bytes.toString('latin1'))) return;
      fault.happened();
      if (fault.kind === 'reset') client.destroy();
    });
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(socket.on('error', () => {}).on('close', () => other.destroy()));
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return {
    url: Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` }).href,
    /** `kind` is "reset" to close the connection, or "silence" to answer nothing more. Resolves when it has happened. */
    next: (pattern, kind) => new Promise((happened) => (armed = { pattern, kind, happened })),
  };
}

export async function addAll(redis, stream, rows) {
  const pipeline = redis.pipeline();
  for (const row of rows)
    pipeline.xadd(
      stream,
      '*',
      ...Object.entries(row)
        .filter(([, cell]) => cell !== null)
        .flat(),
    );
  return (await pipeline.exec()).map(([, id]) => id);
}

/** Each entry's fields as an object of texts. */
export async function entriesIn(redis, stream) {
  const pairsOf = (flat) => flat.flatMap((name, i) => (i % 2 === 0 ? [[name, flat[i + 1]]] : []));
  return (await redis.xrange(stream, '-', '+')).map(([, fields]) => Object.fromEntries(pairsOf(fields)));
}

export const valuesIn = async (redis, stream) => (await entriesIn(redis, stream)).map(({ n }) => Number(n));
export const rowsFor = (values) => values.map((n) => ({ n }));
