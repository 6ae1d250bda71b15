/** A dataset, seen as a table. */
import { OrcaError, show } from '../../base/errors.js';
import type { Column } from '../../data/column.js';
import type { FoundColumn } from '../reader.js';
import { checkColumnCount, leavesOf, typeOfLeaf, type Leaf } from './leaves.js';
import type { Dataset } from './library.js';
import { decodeLeaf, type Slab } from './slab.js';

export interface TableColumn extends FoundColumn {
  readonly dataset: Dataset;
  readonly member?: string;
  /** Rows `[start, end)` of a slab of its dataset. A message gives the first of them the number `firstRow`. */
  read(slab: Slab, start: number, end: number, firstRow: number): Column;
}

export interface Table {
  readonly columns: readonly TableColumn[];
  /** Along the first dimension. */
  readonly datasetRows: number;
  /** How many rows of the table each of those gives. */
  readonly rowsEach: number;
}

/** A plain dataset keeps its shape. One of compounds or arrays gives a row an element. */
export function datasetTable(dataset: Dataset): Table {
  const { shape, size, compound_type, array_type } = dataset.metadata;
  if (!shape || shape.length < 1 || shape.length > 2) {
    const fault = `dataset ${show(dataset.path)} has ${shape?.length ?? 0} dimensions`;
    throw new OrcaError('INVALID_SCHEMA', `${fault}, and only those of one or two can be read`);
  }
  const [datasetRows, width = 1] = shape;
  const leaves = leavesOf(dataset.metadata);
  if (compound_type || array_type) {
    return { datasetRows, rowsEach: width, columns: leaves.map((leaf) => leafColumn(dataset, leaf, size)) };
  }
  checkColumnCount(width);
  const columns = Array.from({ length: width }, (_, position) =>
    leafColumn(dataset, { ...leaves[0], name: `col_${position}`, offset: position * size }, width * size),
  );
  return { datasetRows, rowsEach: 1, columns };
}

function leafColumn(dataset: Dataset, leaf: Leaf, stride: number): TableColumn {
  return {
    dataset,
    name: leaf.name,
    member: leaf.member,
    type: () => typeOfLeaf(leaf),
    read: (slab, start, end, firstRow) =>
      decodeLeaf(slab, leaf, { offset: leaf.offset + start * stride, stride, length: end - start, firstRow }),
  };
}
