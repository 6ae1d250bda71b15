// A durable pipeline from a broker to a broker. With `killAt`, it is killed while it writes that row or a later one.
import { openRuntime } from 'orcastream';
import { kafkaSink, kafkaSource } from 'orcastream/kafka';
import { redisSink, redisSource } from 'orcastream/redis';

const { dir, broker, source, sink, killAt } = JSON.parse(process.argv[2]);
const [makeSource, makeSink] = broker === 'kafka' ? [kafkaSource, kafkaSink] : [redisSource, redisSink];

function doomed(healthy) {
  const kill = () => process.kill(process.pid, 'SIGKILL');
  async function open(context) {
    const writer = await healthy.open(context);
    const write = writer.write.bind(writer);
    let duration = 0;
    // Small writes, so that there are many moments to be killed at.
    writer.maxWaitingRows = 100;
    writer.write = async (batch, offset) => {
      const isLast = offset + batch.length > killAt;
      // Somewhere within the write, or else just after it and before any checkpoint.
      if (isLast) setTimeout(kill, duration * ((killAt % 10) / 8));
      const start = performance.now();
      await write(batch, offset);
      duration = performance.now() - start;
      if (isLast) kill();
    };
    return writer;
  }
  return { ...healthy, open };
}

const runtime = await openRuntime({ dir });
const orca = await runtime.createCatalog('orca', { ifNotExists: true });
const graph = orca.createStreamGraph('totals');
graph
  .source('input', { key: 'SYMBOL', n: 'INT' }, { from: makeSource({ ...source, bounded: true, batchSize: 50 }) })
  .reactiveStateEngine({ keyColumn: 'key', metrics: { n: 'n', total: 'cumsum(n)' } })
  .to(killAt === undefined ? makeSink(sink) : doomed(makeSink(sink)));
await graph.submit({ interval: 200 });
await graph.finished();
await runtime.close();
