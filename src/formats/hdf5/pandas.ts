/** The two layouts in which pandas stores a frame, as a table of its index and then its columns. */
import { OrcaError, show } from '../../base/errors.js';
import { columnOf, scalarsOf, type Column } from '../../data/column.js';
import { cellPlace } from '../../data/parse-value.js';
import type { DataType, Scalar } from '../../data/types.js';
import type { Dataset, Group, Library } from './library.js';
import { pickledNames } from './pickle.js';
import { readSlab } from './slab.js';
import { datasetTable, type Table, type TableColumn } from './table.js';

const NOT_A_TIME = -(2n ** 63n);
const NANOS_PER_UNIT: Partial<Record<string, bigint>> = { s: 10n ** 9n, ms: 10n ** 6n, us: 1000n };

const NUMPY_TYPES = new Map<unknown, DataType>(
  Object.entries({
    bool: 'BOOL',
    int8: 'CHAR',
    int16: 'SHORT',
    int32: 'INT',
    int64: 'LONG',
    float32: 'FLOAT',
    float64: 'DOUBLE',
  } as const),
);

export function textAttribute({ attrs }: Group | Dataset, name: string): string | undefined {
  const value = Object.hasOwn(attrs, name) ? attrs[name].value : undefined;
  return typeof value === 'string' ? value : undefined;
}

export function pandasTable(library: Library, group: Group): Table {
  const layout = textAttribute(group, 'pandas_type');
  if (layout === 'frame') return fixedFrame(library, group);
  if (layout === 'frame_table') return tableFrame(library, group);
  throw new OrcaError('INVALID_SCHEMA', `${show(group.path)} is a pandas ${layout}, and only a DataFrame can be read`);
}

function child(library: Library, group: Group, name: string): Dataset {
  const found = group.get(name);
  if (found instanceof library.Dataset) return found;
  const fault = `the frame ${show(group.path)} has no dataset ${name}`;
  throw new OrcaError('INVALID_SCHEMA', `${fault}. If it has a MultiIndex, save it after reset_index().`);
}

function fixedFrame(library: Library, group: Group): Table {
  const dataset = (name: string): Dataset => child(library, group, name);
  const names = (name: string): string[] => {
    const { columns, datasetRows } = datasetTable(dataset(name));
    const column = columns[0].read(readSlab(library, dataset(name), 0, datasetRows), 0, datasetRows, 1);
    return scalarsOf(column).map((label) => String((label as string | null) ?? ''));
  };
  const axis = dataset('axis1');
  const index = datasetTable(axis);
  // An empty array is stored as a dummy element of another type, with its true shape in an attribute.
  const isEmpty = Object.hasOwn(axis.attrs, 'shape');
  const blocks = group.keys().filter((key) => /^block\d+_items$/.test(key));
  const columns = blocks.flatMap((items) => {
    const values = dataset(items.replace('items', 'values'));
    const stored = datasetTable(values).columns;
    const isPickled = textAttribute(values, 'PSEUDOATOM') === 'object';
    return names(items).map((name, position) =>
      isPickled
        ? refused(stored[0], name, 'holds pickled Python objects, which are never run. Save it with format="table"')
        : typed(
            isEmpty ? emptyColumn(index.columns[0], values) : stored[position],
            name,
            textAttribute(values, 'value_type'),
          ),
    );
  });
  const first = typed(
    isEmpty ? emptyColumn(index.columns[0], axis) : index.columns[0],
    'index',
    textAttribute(axis, 'kind'),
  );
  return {
    datasetRows: isEmpty ? 0 : index.datasetRows,
    rowsEach: 1,
    columns: [first, ...inOrder(columns, names('axis0'))],
  };
}

function emptyColumn(dummy: TableColumn, values: Dataset): TableColumn {
  const type = NUMPY_TYPES.get(textAttribute(values, 'value_type')) ?? 'STRING';
  return { ...dummy, type: () => type };
}

function tableFrame(library: Library, group: Group): Table {
  const table = child(library, group, 'table');
  const { columns: stored, datasetRows } = datasetTable(table);
  const [index, ...members] = new Set(stored.map(({ member }) => member));
  const missing = textAttribute(group, 'nan_rep');
  const columns = members.flatMap((member) => {
    const parts = stored.filter((column) => column.member === member);
    const attribute = (name: string): string | undefined => textAttribute(table, `${member}_${name}`);
    const isCategorical = attribute('meta') === 'category';
    return pickledNames(attribute('kind') ?? '').map((name, position) =>
      isCategorical
        ? refused(parts[position], name, 'is categorical. Save it after astype(str)')
        : withNulls(typed(parts[position], name, attribute('dtype')), attribute('nan_rep') ?? missing),
    );
  });
  // The list starts with the number of its axis.
  const [, ...order] = pickledNames(textAttribute(group, 'non_index_axes') ?? '');
  const first = typed(stored[0], 'index', textAttribute(table, `${index}_kind`));
  return { datasetRows, rowsEach: 1, columns: [first, ...inOrder(columns, order)] };
}

function inOrder(columns: TableColumn[], names: string[]): TableColumn[] {
  const positions = new Map(names.map((name, position) => [name, position]));
  return columns.sort((a, b) => positions.get(a.name)! - positions.get(b.name)!);
}

function refused(column: TableColumn, name: string, fault: string): TableColumn {
  const refuse = (): never => {
    throw new OrcaError('INVALID_SCHEMA', `column ${show(name)} ${fault}, or choose other columns.`);
  };
  return { ...column, name, type: refuse, read: refuse };
}

/** `kind` is NumPy's name of the type. Times are stored as plain integers. */
function typed(column: TableColumn, name: string, kind = ''): TableColumn {
  const [, family, unit] = /^(datetime|timedelta)64(?:\[(\w+))?/.exec(kind) ?? [];
  if (!family) return { ...column, name };
  const type = family === 'datetime' ? 'NANOTIMESTAMP' : 'LONG';
  const read: TableColumn['read'] = (slab, start, end, firstRow) => {
    const counts = scalarsOf(column.read(slab, start, end, firstRow)).map((count, row): Scalar => {
      const nanos = (count as bigint) * (NANOS_PER_UNIT[unit] ?? 1n);
      if (count === NOT_A_TIME || BigInt.asIntN(64, nanos) === nanos) return count === NOT_A_TIME ? null : nanos;
      throw new OrcaError('INVALID_VALUE', `${cellPlace(firstRow + row, name)}: the time is outside ${type}`);
    });
    return columnOf(type, counts);
  };
  return { ...column, name, type: () => type, read };
}

/** A table stores a missing string as a word, by default "nan". */
function withNulls(column: TableColumn, word: string | undefined): TableColumn {
  const clear = (stored: Column): Column =>
    stored.type === 'STRING'
      ? columnOf(
          'STRING',
          scalarsOf(stored).map((text) => (text === word ? null : text)),
        )
      : stored;
  return { ...column, read: (...range) => clear(column.read(...range)) };
}
