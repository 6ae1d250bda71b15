import { z } from 'zod';
import type { BatchInput } from '../../data/batch.js';
import type { InputRow, Row } from '../../data/row-types.js';
import type { Schema } from '../../data/schema.js';

/** Reads messages of a format of your own. A message for which `decode` throws is a bad message. */
export interface MessageDecoder {
  /** Gives one row, several, or undefined for a message that holds none. */
  decode(bytes: Buffer): DecodedMessage | Promise<DecodedMessage>;
}

export type DecodedMessage = InputRow | BatchInput | undefined;

/** Writes messages of a format of your own, one for each row. */
export interface MessageEncoder<S extends Schema = Schema> {
  /** Text is sent as UTF-8. */
  encode(row: Row<S>): Uint8Array | string | Promise<Uint8Array | string>;
}

/** JSON holds one row a message, or on reading also an array of rows. Arrow IPC holds many. */
export type BuiltInCodec = 'json' | 'arrow';

/** The option `codec`: one of the names, or an object with that method. */
export function codecOption(method: 'decode' | 'encode', names: readonly string[] = ['json', 'arrow']): z.ZodType {
  const isCodec = (value: unknown): boolean =>
    names.includes(value as string) || typeof (value as Record<string, unknown> | null)?.[method] === 'function';
  return z.custom(isCodec, `expected ${names.map((name) => `"${name}"`).join(', ')} or { ${method} }`).optional();
}
