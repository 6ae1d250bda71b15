export type { RedisConnectionOptions } from './brokers/redis/options.js';
export type { MessageDecoder, MessageEncoder } from './formats/messages/codec.js';
export { redisHashSink, type RedisHashSinkOptions } from './sinks/redis/hash-sink.js';
export { redisSink, type RedisSinkOptions } from './sinks/redis/stream-sink.js';
export type { RedisSourceOptions } from './sources/redis/options.js';
export { redisSource } from './sources/redis/source.js';
