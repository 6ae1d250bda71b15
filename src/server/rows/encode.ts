/** Rows as the bytes of frames and pages. */
import { concatBatches, type Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { encodeArrowMessage } from '../../formats/arrow/message.js';
import { jsonRows } from '../../formats/json/write.js';
import { frameHead, type Frame } from '../../protocol/index.js';
import type { Portion } from '../backend.js';

export type Form = 'arrow' | 'json';

/** For a JSON cell's quotes, colon, comma and value. */
const JSON_CELL_BYTES = 16;

/** No more rows than make about that many bytes. JSON repeats the names in every row. */
export function portionOf(form: Form, fields: Fields, rows: number, bytes: number): Portion {
  if (form === 'arrow') return { rows, bytes };
  const rowBytes = fields.reduce((sum, { name }) => sum + name.length + JSON_CELL_BYTES, 0);
  return { rows: Math.min(rows, Math.ceil(bytes / rowBytes)), bytes };
}

export function arrowOf(fields: Fields, batches: readonly Batch[]): Uint8Array {
  return encodeArrowMessage(concatBatches(fields, batches));
}

/** The object as JSON, with `rows` as its last field. */
export function jsonWithRows(head: object, fields: Fields, batches: readonly Batch[]): string {
  return `${JSON.stringify(head).slice(0, -1)},"rows":[${jsonRows(concatBatches(fields, batches)).join(',')}]}`;
}

export function plainFrame(form: Form, frame: Frame): Uint8Array {
  return form === 'arrow' ? frameHead(frame) : Buffer.from(`${JSON.stringify(frame)}\n`);
}

export function rowsFrame(form: Form, frame: Frame, fields: Fields, batches: readonly Batch[]): Uint8Array {
  if (form === 'json') return Buffer.from(`${jsonWithRows(frame, fields, batches)}\n`);
  const body = arrowOf(fields, batches);
  return Buffer.concat([frameHead(frame, body.length), body]);
}
