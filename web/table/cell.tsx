import type { VNode } from 'preact';
import { isArray, isDated, isNumeric } from '../../src/data/types.js';
import { counted } from '../base/format.js';
import type { Column } from './columns.js';

const MOST_CHARACTERS = 200;

/** The text of a cell. It is cut as it arrives, so that long values do not pile up in memory. */
export function textOf(value: unknown, { type }: Column): string | null {
  if (value === null) return null;
  if (type === 'BLOB') return blobText(value as string);
  // A LONG beyond 2^53 comes as decimal text, and must not look like text.
  if (type === 'LONG[]') return cut(JSON.stringify(value).replaceAll('"', '').replaceAll(',', ', '));
  if (isArray(type)) return cut(`[${(value as unknown[]).map((each) => JSON.stringify(each)).join(', ')}]`);
  if (typeof value !== 'string') return JSON.stringify(value);
  return isDated(type) ? value.replace('T', ' ').replace('Z', '') : cut(value);
}

function cut(text: string): string {
  // Joining makes a copy, where a slice would keep the whole text alive.
  return text.length > MOST_CHARACTERS ? [...text.slice(0, MOST_CHARACTERS), '…'].join('') : text;
}

function blobText(base64: string): string {
  const size = Math.floor((base64.replace(/=*$/, '').length * 3) / 4);
  const start = [...atob(base64.slice(0, 12))].map((byte) => byte.charCodeAt(0).toString(16).padStart(2, '0'));
  return `${start.join(' ')}${size > start.length ? ' …' : ''} (${counted(size, 'byte')})`;
}

export function Cell({ text, isNumber }: { text: string | null; isNumber: boolean }): VNode {
  return (
    <td class={isNumber ? 'number' : undefined} title={text && text.length > 40 ? text : undefined}>
      {text ?? <i class="null">null</i>}
    </td>
  );
}

export function ColumnHeads({ columns, keys = [] }: { columns: readonly Column[]; keys?: readonly string[] }): VNode {
  return (
    <>
      {columns.map(({ name, type }) => (
        <th scope="col" class={isNumeric(type) ? 'number' : undefined}>
          <b>{name}</b> <small>{keys.includes(name) ? `${type} key` : type}</small>
        </th>
      ))}
    </>
  );
}
