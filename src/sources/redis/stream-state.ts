/** What Redis says about a stream and its entries. */
import { recordOf, textOf, type Reply } from '../../brokers/redis/connection.js';

export interface Entry {
  readonly id: string;
  /** Names and values by turns. */
  readonly fields: Buffer[];
}

export interface StreamState {
  /** Undefined while the stream is empty. */
  readonly firstId: string | undefined;
  /** The highest id that it has ever had. */
  readonly lastId: string;
  /** How many entries it has ever had. */
  readonly added: number;
  readonly length: number;
  /** The highest id that XDEL has removed. */
  readonly deletedId: string;
}

export function entriesOf(reply: Reply): Entry[] {
  return (reply as [Buffer, Buffer[]][]).map(([id, fields]) => ({ id: textOf(id), fields }));
}

/** From the reply to XINFO STREAM. */
export function stateOf(reply: Reply): StreamState {
  const info = recordOf(reply);
  const first = info.get('first-entry') as Reply[] | null;
  return {
    firstId: first ? textOf(first[0]) : undefined,
    lastId: textOf(info.get('last-generated-id')),
    added: info.get('entries-added') as number,
    length: info.get('length') as number,
    deletedId: textOf(info.get('max-deleted-entry-id') ?? info.get('last-generated-id')),
  };
}

/** Whether the first id comes after the second. Each half has up to 64 bits. */
export function isAfter(a: string, b: string): boolean {
  const [[aTime, aSequence], [bTime, bSequence]] = [a, b].map((id) => id.split('-').map(BigInt));
  return aTime === bTime ? aSequence > bSequence : aTime > bTime;
}
