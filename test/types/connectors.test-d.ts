import { callbackSink, iterableSource, observableSource, openRuntime, type Sink } from 'orcastream';
import { fileSink } from 'orcastream/files';
import { consumeTopic, kafkaSink } from 'orcastream/kafka';
import { redisSink } from 'orcastream/redis';
import { interval, map } from 'rxjs';
import { expectTypeOf } from 'vitest';

const schema = { sym: 'SYMBOL', big: 'LONG' } as const;
const graph = (await (await openRuntime()).createCatalog('orca')).createStreamGraph('g');
const trades = graph.source('trades', schema, { from: observableSource(interval(1).pipe(map((big) => ({ big })))) });
const brokers = 'localhost:9092';

trades.to(callbackSink((batch) => expectTypeOf(batch.toRows()[0].big).toEqualTypeOf<bigint | null>()));
trades.to(kafkaSink({ brokers, topic: 't', keyColumn: 'sym', codec: { encode: (row) => row.sym ?? '' } }));
trades.to(redisSink({ url: 'redis://localhost', stream: 's', codec: { encode: (row) => row.sym ?? '' } }));
// @ts-expect-error There is no such column.
trades.to(callbackSink((batch) => batch.column('price')));

// A sink that was made for no schema in particular takes any stream.
const anySink: Sink = kafkaSink({ brokers, topic: 't' });
trades.to(anySink);
trades.to(fileSink('trades.csv'));

// @ts-expect-error A number is no row.
iterableSource([1, 2]);

for await (const batch of consumeTopic({ brokers, topic: 't', schema })) {
  expectTypeOf(batch.toRows()).toEqualTypeOf<{ sym: string | null; big: bigint | null }[]>();
}
