/** A message is read whole or not at all, and nothing is kept from one to the next, so a bad one harms no other. */
import { messageOf, OrcaError } from '../../base/errors.js';
import { isThenable } from '../../base/promises.js';
import { isArrowTable } from '../../data/arrow/from-arrow.js';
import { Batch, toBatch } from '../../data/batch.js';
import { scalarAt } from '../../data/column.js';
import type { Fields } from '../../data/schema.js';
import { readArrowMessage } from './arrow.js';
import type { Rows } from './chunk-builder.js';
import type { BuiltInCodec, MessageDecoder } from './codec.js';
import { jsonMessageReader } from './json.js';

export const DEFAULT_MAX_MESSAGE_BYTES = 16 * 2 ** 20;

/** Throws an OrcaError for a bad message. Only Arrow and asynchronous decoders give a promise. */
export type MessageReader = (bytes: Buffer) => Rows | Promise<Rows>;

/** `outer` lists the columns that the envelope fills, which the message therefore need not have. */
export function messageReader(
  fields: Fields,
  codec: BuiltInCodec | MessageDecoder,
  outer: readonly number[],
): MessageReader {
  if (codec === 'json') return jsonMessageReader(fields);
  if (codec !== 'arrow') return customReader(fields, codec);
  const inner = fields.filter((_, position) => !outer.includes(position));
  return async (bytes) => toBatch(fields, await readArrowMessage(bytes, inner));
}

export function checkMessageBytes(size: number, limit = DEFAULT_MAX_MESSAGE_BYTES): void {
  if (size <= limit) return;
  throw new OrcaError('LIMIT_EXCEEDED', `its ${size} bytes are over the limit of ${limit}, which maxMessageBytes sets`);
}

function customReader(fields: Fields, codec: MessageDecoder): MessageReader {
  const rowsOf = (result: unknown): Rows => {
    if (result === undefined) return [];
    if (Array.isArray(result) || result instanceof Batch || isArrowTable(result)) return toBatch(fields, result);
    return [toBatch(fields, [result]).columns.map((column) => scalarAt(column, 0))];
  };
  const refuse = (error: unknown): never => {
    throw new OrcaError('INVALID_VALUE', `decode threw: ${messageOf(error)}`, { cause: error });
  };
  return (bytes) => {
    let result: unknown;
    try {
      result = codec.decode(bytes);
    } catch (error) {
      refuse(error);
    }
    return isThenable(result) ? Promise.resolve(result).then(rowsOf, refuse) : rowsOf(result);
  };
}
