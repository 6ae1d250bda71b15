import { tableFromIPC } from 'apache-arrow';
import { messageOf, OrcaError } from '../base/errors.js';
import { Batch } from '../data/batch.js';
import type { SubscribedBatch } from '../catalog/subscription-options.js';
import { MEDIA, PAGE_HEADERS, type Page, type ParamsOf } from '../protocol/index.js';
import type { Request, Site } from './site.js';

export type TableParams = ParamsOf<'getTable'>;

export type BatchPage = Omit<Page, 'rows' | 'columns'> & { readonly batch: Batch };

export function decodeBatch(bytes: Uint8Array): Batch {
  try {
    return Batch.fromArrow(tableFromIPC(bytes));
  } catch (cause) {
    throw new OrcaError('INVALID_VALUE', `the server sent rows that cannot be read: ${messageOf(cause)}`, { cause });
  }
}

export function withOffset(batch: Batch, nextOffset: number): SubscribedBatch {
  return Object.assign(new Batch(batch.fields, batch.columns), { nextOffset });
}

export async function fetchPage<Name extends 'read' | 'poll'>(
  site: Site,
  name: Name,
  params: TableParams,
  request: Request<Name>,
): Promise<BatchPage> {
  const response = await site.send(name, params as ParamsOf<Name>, { ...request, headers: { accept: MEDIA.arrow } });
  site.expect(response, MEDIA.arrow);
  const header = (field: keyof typeof PAGE_HEADERS): string | undefined =>
    response.headers.get(PAGE_HEADERS[field]) ?? undefined;
  const tableId = header('tableId');
  if (tableId === undefined) throw new OrcaError('UNSUPPORTED', `a proxy before ${site.url} drops its Orca-* headers`);
  return {
    tableId,
    offset: Number(header('offset')),
    nextOffset: Number(header('nextOffset')),
    endOffset: Number(header('endOffset')),
    cursor: header('cursor'),
    batch: decodeBatch(new Uint8Array(await site.receive(() => response.arrayBuffer(), request.signal))),
  };
}
