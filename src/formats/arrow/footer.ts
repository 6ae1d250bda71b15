/**
 * Turns Arrow's file format into its stream format. Only the footer can be relied on: Arrow for JavaScript writes the
 * schema nowhere else, and Polars puts dictionaries after the rows that use them.
 */
import { Message } from 'apache-arrow';
import { Footer } from 'apache-arrow/ipc/metadata/file';
import type { Input } from '../reader.js';
import { checkMessageSize } from './codecs.js';
import type { Chunks } from './stream.js';
import { verifyFooter } from './verify.js';

const MARK = 'ARROW1';
const TRAILER_BYTES = 4 + MARK.length;

/** `content` is all of the input, which is given as it is when that is no file. */
export async function* asStream(input: Pick<Input, 'size' | 'read'>, content: Chunks): AsyncGenerator<Uint8Array> {
  const isFile = (await input.read(0, MARK.length)).toString('latin1') === MARK;
  yield* isFile ? fileMessages(input) : content;
}

async function* fileMessages(input: Pick<Input, 'size' | 'read'>): AsyncGenerator<Uint8Array> {
  const trailer = await input.read(Math.max(0, input.size - TRAILER_BYTES), TRAILER_BYTES);
  if (trailer.toString('latin1', 4) !== MARK) throw new Error('it has no footer: it was cut short');
  const length = trailer.readUInt32LE();
  if (length > input.size - TRAILER_BYTES) throw new Error('its footer is damaged');
  const bytes = await input.read(input.size - TRAILER_BYTES - length, length);
  verifyFooter(bytes);
  const footer = Footer.decode(bytes);
  const schema = Message.encode(Message.from(footer.schema));
  yield new Uint8Array(Int32Array.of(-1, schema.length).buffer);
  yield schema;
  for (const blocks of [footer.dictionaryBatches(), footer.recordBatches()]) {
    for (const { offset, metaDataLength, bodyLength } of blocks) {
      checkMessageSize(metaDataLength + bodyLength);
      if (offset < 0 || offset + metaDataLength + bodyLength > input.size)
        throw new Error('a record batch lies beyond its end');
      yield await input.read(offset, metaDataLength + bodyLength);
    }
  }
}
