import { OrcaError, show, within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { columnIndex, type Fields } from '../../data/schema.js';
import { isText, type Scalar } from '../../data/types.js';
import { nameKey } from '../../formats/match-columns.js';
import { cellReader } from '../../formats/messages/cells.js';
import { ChunkBuilder, type Rows } from '../../formats/messages/chunk-builder.js';
import { checkMessageBytes, messageReader } from '../../formats/messages/decode.js';
import { checkNames } from '../../formats/messages/json.js';
import type { RedisSourceOptions } from './options.js';
import type { Entry } from './stream-state.js';

type EntryReader = (fields: readonly Buffer[]) => Rows | Promise<Rows>;

/** Turns the entries of a stream into rows of a table. */
export class RedisRows {
  private readonly builder: ChunkBuilder;
  private readonly idPositions: number[];
  private readonly read: EntryReader;

  constructor(
    fields: Fields,
    private readonly options: RedisSourceOptions,
  ) {
    const { codec = 'fields', idColumn } = options;
    this.builder = new ChunkBuilder(fields);
    this.idPositions = idColumn === undefined ? [] : [within('option idColumn', () => columnIndex(fields, idColumn))];
    const isIdText = this.idPositions.every((position) => isText(fields[position].type));
    requireOption(isIdText, `option idColumn needs a STRING column, which ${show(idColumn)} is not`);
    if (codec === 'fields') this.read = fieldsReader(fields);
    else {
      const readMessage = messageReader(fields, codec, this.idPositions);
      this.read = (pairs) => readMessage(this.messageIn(pairs) ?? noField(this.field));
    }
  }

  async of(entries: readonly Entry[]): Promise<ReturnType<ChunkBuilder['take']>> {
    const { builder, idPositions, options } = this;
    for (const { id, fields } of entries) {
      try {
        const size = fields.reduce((sum, { length }) => sum + length, 0);
        checkMessageBytes(size, options.maxMessageBytes);
        const rows = this.read(fields);
        const envelope = idPositions.map((position) => [position, id] as const);
        builder.add(rows instanceof Promise ? await rows : rows, envelope);
      } catch (error) {
        if (!(error instanceof OrcaError)) throw error;
        builder.reject(
          this.messageIn(fields) ?? asResp(fields),
          `stream ${options.stream}, entry ${id}`,
          error.message,
        );
      }
    }
    return builder.take();
  }

  private get field(): string {
    return this.options.field ?? 'data';
  }

  private messageIn(pairs: readonly Buffer[]): Buffer | undefined {
    if ((this.options.codec ?? 'fields') === 'fields') return undefined;
    return pairs.find((_, i) => i % 2 === 1 && pairs[i - 1].toString() === this.field);
  }
}

function noField(name: string): never {
  throw new OrcaError('INVALID_VALUE', `it has no field ${show(name)}, which option field names`);
}

/** Names match in any letter case. A missing field is null, and one that names no column is left out. */
function fieldsReader(fields: Fields): EntryReader {
  const readers = fields.map(cellReader);
  const exact = new Map(fields.map(({ name }, position) => [name, position]));
  const loose = new Map(fields.map(({ name }, position) => [nameKey(name), position]));
  return (pairs) => {
    const row = new Array<Scalar>(fields.length).fill(null);
    const names: string[] = [];
    for (let i = 0; i < pairs.length; i += 2) {
      const name = pairs[i].toString();
      const position = exact.get(name) ?? loose.get(nameKey(name));
      if (position === undefined) names.push(name);
      else row[position] = readers[position](pairs[i + 1]);
    }
    if (names.length === pairs.length / 2) checkNames(fields, names);
    return [row];
  };
}

/** The fields as Redis sent them, which keeps every byte. */
function asResp(pairs: readonly Buffer[]): Buffer {
  const parts = pairs.flatMap((bytes) => [Buffer.from(`$${bytes.length}\r\n`), bytes, Buffer.from('\r\n')]);
  return Buffer.concat([Buffer.from(`*${pairs.length}\r\n`), ...parts]);
}
