/** Reads the raw bytes of a dataset's rows. The library's own values round 64-bit integers that lie in arrays. */
import { OrcaError } from '../../base/errors.js';
import { columnOf, fixedColumn, type Column } from '../../data/column.js';
import { withoutInfinities } from '../../data/from-columns.js';
import { cellPlace } from '../../data/parse-value.js';
import { ARRAY_OF, isFloating, type FixedType, type Scalar } from '../../data/types.js';
import { paddedText } from '../binary/padded-text.js';
import { gather, type Placement } from '../binary/strided.js';
import { CLASS, leavesOf, typeOfLeaf, type Leaf } from './leaves.js';
import { guarded, type Dataset, type Library, type Metadata } from './library.js';

export const MAX_SLAB_BYTES = 2 ** 28;

const SPACE_PADDED = 2;
const GREATEST_LONG = 2n ** 63n - 1n;
const SIGNED_ARRAYS = { 1: Int8Array, 2: Int16Array, 4: Int32Array, 8: BigInt64Array };
const UNSIGNED_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array, 8: BigUint64Array };

/** Some consecutive rows of a dataset. */
export interface Slab {
  readonly bytes: Buffer;
  /** Variable-length strings, by the offset of the pointer to each. */
  readonly strings: ReadonlyMap<number, Buffer>;
  /** The library turns an element whose numbers are all big-endian into little-endian, and leaves a mixed one. */
  readonly isLittleEndian: boolean;
}

export function readSlab({ Module }: Library, dataset: Dataset, start: number, count: number): Slab {
  const { metadata, file_id: file, path } = dataset;
  const shape = [count, ...metadata.shape!.slice(1)];
  const size = shape.reduce((total, length) => total * length, metadata.size);
  if (size > MAX_SLAB_BYTES) throw new OrcaError('LIMIT_EXCEEDED', 'a row is longer than the limit of 256 MiB');
  const leaves = leavesOf(metadata);
  const counts = shape.map(BigInt);
  const [offsets, strides] = [counts.map((_, axis) => (axis === 0 ? BigInt(start) : 0n)), counts.map(() => 1n)];
  const pointer = Module._malloc(size);
  if (pointer === 0) throw new OrcaError('LIMIT_EXCEEDED', 'the HDF5 library is out of memory');
  try {
    guarded(() => Module.get_dataset_data(file, path, counts, offsets, strides, BigInt(pointer)));
    const bytes = Buffer.from(Module.HEAPU8.subarray(pointer, pointer + size));
    const strings = copyStrings(Module.HEAPU8, bytes, metadata.size, leaves);
    if (strings.size > 0) Module.reclaim_vlen_memory_count(file, path, '', BigInt(pointer), counts);
    const isLittleEndian = leaves.every(({ stored }) => !hasByteOrder(stored) || !stored.littleEndian);
    return { bytes, strings, isLittleEndian };
  } finally {
    Module._free(pointer);
  }
}

function hasByteOrder({ type, vlen }: Metadata): boolean {
  return type !== CLASS.STRING || vlen;
}

function copyStrings(heap: Uint8Array, bytes: Buffer, elementSize: number, leaves: Leaf[]): Map<number, Buffer> {
  const strings = new Map<number, Buffer>();
  for (const { offset, stored } of leaves) {
    if (stored.type !== CLASS.STRING || !stored.vlen) continue;
    for (let at = offset; at < bytes.length; at += elementSize) {
      const address = bytes.readUInt32LE(at);
      strings.set(at, Buffer.from(heap.subarray(address, address && heap.indexOf(0, address))));
    }
  }
  return strings;
}

/** Which of a slab's values to read: `length` of them, the first at `offset` and each `stride` after the last. */
export interface Selection {
  readonly offset: number;
  readonly stride: number;
  readonly length: number;
  /** The number that a message gives the first. */
  readonly firstRow: number;
}

export function decodeLeaf(slab: Slab, leaf: Leaf, selection: Selection): Column {
  const { stored } = leaf;
  const { offset, stride, length } = selection;
  const type = typeOfLeaf(leaf);
  if (type === 'STRING') return decodeStrings(slab, leaf, selection);
  const byteOrder = slab.isLittleEndian || stored.littleEndian ? 'little' : 'big';
  const placement: Placement = { offset, stride, width: stored.size, byteOrder };
  if (isFloating(type)) {
    return fixedColumn(type, withoutInfinities(gather(slab.bytes, placement, new ARRAY_OF[type](length))));
  }
  const arrays = stored.signed || stored.type === CLASS.TIME ? SIGNED_ARRAYS : UNSIGNED_ARRAYS;
  const counts = gather(slab.bytes, placement, new arrays[stored.size as 1 | 2 | 4 | 8](length));
  if (type === 'SYMBOL') return decodeEnum(counts, leaf, selection.firstRow);
  return widen(counts, type as FixedType, stored);
}

function widen(counts: ArrayLike<number | bigint>, type: FixedType, stored: Metadata): Column {
  if (type === 'BOOL') return fixedColumn(type, Int8Array.from(counts, Boolean as never));
  if (counts instanceof ARRAY_OF[type]) return fixedColumn(type, counts);
  if (type === 'SHORT' || type === 'INT') return fixedColumn(type, new ARRAY_OF[type](counts as Uint16Array));
  // A time of 32 bits counts seconds.
  const scale = stored.type === CLASS.TIME ? 1000n : 1n;
  const values = BigInt64Array.from(counts, (count) => (count > GREATEST_LONG ? GREATEST_LONG : BigInt(count) * scale));
  return fixedColumn(type, values);
}

function decodeStrings({ bytes, strings }: Slab, { name, stored }: Leaf, selection: Selection): Column {
  const texts = Array.from({ length: selection.length }, (_, row) => {
    const at = selection.offset + row * selection.stride;
    const text = paddedText(strings.get(at) ?? bytes.subarray(at, at + stored.size), selection.firstRow + row, name);
    return stored.strpad === SPACE_PADDED ? text?.trimEnd() || null : text;
  });
  return columnOf('STRING', texts);
}

function decodeEnum(counts: ArrayLike<number | bigint>, { name, stored }: Leaf, firstRow: number): Column {
  const members = new Map(Object.entries(stored.enum_type!.members).map(([member, value]) => [value, member]));
  const texts = Array.from(counts, (count, row): Scalar => {
    const member = members.get(Number(count));
    if (member !== undefined) return member;
    throw new OrcaError('INVALID_VALUE', `${cellPlace(firstRow + row, name)}: ${count} is no member of its enum`);
  });
  return columnOf('SYMBOL', texts);
}
