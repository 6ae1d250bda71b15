/** Where an engine's results go. They wait in an outbox, so that a handler never waits for a table. */
import { z } from 'zod';
import { placeOf } from '../catalog/names.js';
import type { TableDefinition } from '../catalog/table-definition.js';
import type { Batch } from '../data/batch.js';
import { parseSchema, type Fields, type Schema } from '../data/schema.js';

/** What a serializer or a data view writes to: a stream table, or outside a graph anything shaped like one. */
export interface OutputTable {
  readonly fqn?: string;
  readonly schema: Schema;
  append(rows: Batch): unknown;
  /** @internal */
  readonly definition?: TableDefinition;
}

export function isOutputTable(value: unknown): value is OutputTable {
  const table = value as Partial<OutputTable> | null | undefined;
  return typeof table?.append === 'function' && typeof table.schema === 'object';
}

export const outputTableOption = z.custom<OutputTable>(isOutputTable, 'expected a stream table of this process');

export function fieldsOf(table: OutputTable): Fields {
  return table.definition?.fields ?? parseSchema(table.schema);
}

export function placeOfTable({ fqn }: OutputTable): string {
  return fqn === undefined ? 'the output table' : placeOf('table', fqn);
}

export interface Target<Item = never> {
  /** Names it in messages. */
  readonly place: string;
  /** This and `toBatch` are absent when the items go to a function. */
  readonly table?: OutputTable;
  toBatch?(items: readonly Item[]): Batch;
  write(items: readonly Item[]): unknown;
}

export class Outbox {
  size = 0;
  private waiting = new Map<Target, never[]>();

  add<Item>(target: Target<Item>, item: Item): void {
    const items = this.waiting.get(target);
    if (items) items.push(item as never);
    else this.waiting.set(target, [item as never]);
    this.size++;
  }

  /** Empties it. Each target's items are in the order in which they were added. */
  take(): Map<Target, never[]> {
    const taken = this.waiting;
    this.waiting = new Map();
    this.size = 0;
    return taken;
  }
}
