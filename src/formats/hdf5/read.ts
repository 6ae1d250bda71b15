import { OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { suggest } from '../../base/suggest.js';
import { decodedColumn, mapRows, type StoredColumn } from '../column-mapper.js';
import { matchColumns } from '../match-columns.js';
import { DEFAULT_BATCH_SIZE } from '../options.js';
import type { Part, Reader, ReadRequest } from '../reader.js';
import { checkWhole } from '../resume.js';
import { confined, guarded, loadLibrary, type Dataset, type File, type Group, type Library } from './library.js';
import { pandasTable, textAttribute } from './pandas.js';
import { readSlab, type Slab } from './slab.js';
import { datasetTable, type Table, type TableColumn } from './table.js';

/** Each read unpacks the chunks that it touches afresh, so it takes more than a batch. */
const SLAB_BYTES = 8 * 2 ** 20;

/** A dataset or a pandas frame of an HDF5 file. */
export interface HDF5Table {
  /** What `dataset` takes. */
  name: string;
  /** The length of each dimension; for a frame, its rows and columns. */
  shape: number[];
  isPandas: boolean;
}

async function withFile<T>(path: string, use: (library: Library, file: File) => T): Promise<T> {
  const library = await loadLibrary();
  const file = guarded(() => new library.File(path, 'r'));
  try {
    return guarded(() => use(library, file));
  } finally {
    file.close();
  }
}

export function listTables(path: string): Promise<HDF5Table[]> {
  return withFile(path, (library, file) =>
    [...entriesOf(library, file)].map(([name, entry]) => {
      if (entry instanceof library.Dataset) return { name, shape: entry.shape ?? [], isPandas: false };
      const { datasetRows, columns } = pandasTable(library, entry);
      return { name, shape: [datasetRows, columns.length - 1], isPandas: true };
    }),
  );
}

/** The frames, and the datasets that are not part of one. */
function entriesOf(library: Library, file: File): Map<string, Dataset | Group> {
  const entries = new Map<string, Dataset | Group>();
  const frames: string[] = [];
  for (const path of file.paths()) {
    if (frames.some((frame) => path.startsWith(frame))) continue;
    const entry = file.get(path);
    const isFrame = entry instanceof library.Group && textAttribute(entry, 'pandas_type')?.startsWith('frame');
    if (isFrame) frames.push(`${path}/`);
    if (isFrame || entry instanceof library.Dataset) entries.set(`/${path}`, entry);
  }
  return entries;
}

function openTable(library: Library, file: File, name: string | undefined): Table {
  const names = (): string[] => [...entriesOf(library, file).keys()];
  const path = name === undefined ? onlyName(names()) : name.replace(/^\/?/, '/');
  const entry = file.paths().includes(path.slice(1)) ? file.get(path) : undefined;
  if (entry instanceof library.Dataset) return datasetTable(entry);
  if (entry instanceof library.Group && textAttribute(entry, 'pandas_type')) return pandasTable(library, entry);
  throw new OrcaError('NOT_FOUND', `the file has no dataset ${show(name)}. ${suggest(path, names())}`);
}

function onlyName(names: string[]): string {
  if (names.length === 0) throw new OrcaError('INVALID_FILE', 'the file holds no dataset');
  const listed = `${names.slice(0, 20).map(show).join(', ')}${names.length > 20 ? ', ...' : ''}`;
  requireOption(names.length === 1, `the file holds ${names.length} datasets. Set dataset to one of ${listed}.`);
  return names[0];
}

export const reader: Reader = {
  columns: ({ path }, { dataset }) => withFile(path, (library, file) => [...openTable(library, file, dataset).columns]),

  async *read(input, request) {
    const check = await checkWhole(input, request.cursor);
    const library = await loadLibrary();
    const file = guarded(() => new library.File(input.path, 'r'));
    try {
      const step = <T>(action: () => T): T => (request.isConfined ? confined(library, action) : action());
      const table = step(() => guarded(() => openTable(library, file, request.options.dataset)));
      const parts = readTable(library, table, request, check);
      for (let next; !(next = step(() => parts.next())).done;) yield next.value;
    } finally {
      file.close();
    }
  },
};

function* readTable(library: Library, table: Table, request: ReadRequest, check: string): Generator<Part> {
  const { fields, options, cursor } = request;
  const { startRow = 0, rowNum = Infinity, batchSize = DEFAULT_BATCH_SIZE } = options;
  const { datasetRows, rowsEach } = table;
  requireOption(startRow <= datasetRows, `option startRow is ${startRow}, but the dataset has ${datasetRows} rows`);
  const names = table.columns.map(({ name }) => name);
  const wanted = matchColumns(fields, names, options.allowMissingColumns).map((i) => table.columns[i]);
  // Refuses a column that no type holds, before any of it is read.
  for (const column of wanted) column?.type();
  const datasets = [...new Set(wanted.filter(Boolean).map(({ dataset }) => dataset))];
  const rowBytes = datasets.reduce((total, { metadata }) => total + metadata.size * (metadata.shape![1] ?? 1), 0);
  const lastRow = Math.min(datasetRows, startRow + rowNum);
  let rowsBefore = cursor?.offset ?? startRow * rowsEach;
  while (rowsBefore < lastRow * rowsEach) {
    const first = Math.floor(rowsBefore / rowsEach);
    const count = Math.min(lastRow - first, Math.ceil(SLAB_BYTES / rowBytes));
    const slabs = new Map(datasets.map((dataset) => [dataset, readSlab(library, dataset, first, count)]));
    for (const end = (first + count) * rowsEach; rowsBefore < end;) {
      const [start, length] = [rowsBefore - first * rowsEach, Math.min(batchSize, end - rowsBefore)];
      const columns = wanted.map((column) => column && storedFrom(column, slabs.get(column.dataset)!, start));
      const mapped = mapRows({ columns, length, rowsBefore }, fields);
      yield { ...mapped, cursor: { offset: (rowsBefore += length), check } };
    }
  }
}

function storedFrom(column: TableColumn, slab: Slab, first: number): StoredColumn {
  return decodedColumn((start, end, firstRow) => column.read(slab, first + start, first + end, firstRow));
}
