import { z } from 'zod';
import { within } from '../../base/errors.js';
import { kafkaOptionsParser } from '../../brokers/kafka/options.js';
import { badMessageError } from '../../connector/bad-message.js';
import type { RejectedMessage } from '../../connector/source.js';
import type { Batch } from '../../data/batch.js';
import type { SchemaOf } from '../../data/row-types.js';
import { parseSchema, type Fields, type SchemaInput } from '../../data/schema.js';
import { untilStopped } from '../until-stopped.js';
import { SOURCE_OPTIONS, type KafkaSourceOptions } from './options.js';
import { readTopic } from './source.js';

/** The options of `kafkaSource`, and those that a graph would otherwise supply. */
export interface ConsumeTopicOptions<Input extends SchemaInput = SchemaInput> extends Omit<KafkaSourceOptions, 'name'> {
  readonly schema: Input;
  /** Ends the loop. */
  readonly signal?: AbortSignal;
  /** Takes each message that cannot be read, and lets the loop go on. By default the first is an error. */
  readonly onBadMessage?: (message: RejectedMessage) => void;
}

const parseConsumeOptions = kafkaOptionsParser<ConsumeTopicOptions>({
  ...SOURCE_OPTIONS,
  schema: z.custom(),
  signal: z.instanceof(AbortSignal).optional(),
  onBadMessage: z.custom((value) => typeof value === 'function', 'expected a function').optional(),
});

/**
 * Reads the committed messages of a topic as typed batches, without a runtime. With `groupId`, a batch counts as
 * handled when the next is asked for, and a later call goes on after it.
 *
 * ```ts fragment
 * const schema = { sym: 'SYMBOL', vwap: 'DOUBLE' } as const;
 * for await (const batch of consumeTopic({ brokers, topic: 'bars', schema })) console.log(batch.toRows());
 * ```
 */
export function consumeTopic<const Input extends SchemaInput>(
  options: ConsumeTopicOptions<Input>,
): AsyncGenerator<Batch<SchemaOf<Input>>, void> {
  const checked = within('consumeTopic', () => parseConsumeOptions(options));
  const fields = within('consumeTopic', () => parseSchema(checked.schema));
  return consume(checked, fields) as AsyncGenerator<Batch<SchemaOf<Input>>, void>;
}

async function* consume(options: ConsumeTopicOptions, fields: Fields): AsyncGenerator<unknown, void> {
  const { signal = new AbortController().signal, onBadMessage = refuse } = options;
  for await (const chunk of untilStopped(signal, (closing) => readTopic(options, fields, undefined, closing))) {
    for (const message of chunk.rejected ?? []) onBadMessage(message);
    if ((chunk.data as Batch).length > 0) yield chunk.data;
    try {
      await chunk.acknowledge?.();
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }
}

function refuse(message: RejectedMessage): never {
  throw badMessageError(message, 'pass onBadMessage');
}
