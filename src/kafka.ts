export type { KafkaConnectionOptions } from './brokers/kafka/options.js';
export type { MessageDecoder, MessageEncoder } from './formats/messages/codec.js';
export type { KafkaSinkOptions } from './sinks/kafka/options.js';
export { kafkaSink } from './sinks/kafka/sink.js';
export { consumeTopic, type ConsumeTopicOptions } from './sources/kafka/consume.js';
export type { KafkaSourceOptions } from './sources/kafka/options.js';
export { kafkaSource } from './sources/kafka/source.js';
