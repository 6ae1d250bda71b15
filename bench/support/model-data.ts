/** The real data on which models are compared, all from vega-datasets. */
import { Batch } from 'orcastream';
import { loadFile } from 'orcastream/files';
import { januaryFeatures } from '../../examples/late-flights/classifier.js';
import { FEATURES } from '../../examples/late-flights/features.js';

/** The features and then the target, each as doubles. */
export type Table = readonly Float64Array[];

export interface Fold {
  readonly train: Table;
  readonly test: Table;
}

export interface DataSet {
  readonly name: string;
  /** 0 for a regression. */
  readonly classes: number;
  readonly folds: readonly Fold[];
}

const WEATHER_FILE = new URL('../../node_modules/vega-datasets/data/weather.csv', import.meta.url);
const WEATHER_FOLDS = 5;

const rowsWhere = (table: Table, keeps: (row: number) => boolean): Table =>
  table.map((column) => column.filter((_, row) => keeps(row)));

/** The example's features. The last quarter of January is held out, and every `step`th row of the rest is fitted. */
export async function flights(): Promise<(target: 'late' | 'delay', step: number) => DataSet> {
  const batches = await januaryFeatures();
  const columnOf = (name: string): Float64Array =>
    Float64Array.from(batches.flatMap((batch) => Array.from(batch.column(name) as ArrayLike<number>)));
  const features = FEATURES.map(columnOf);
  const cut = 0.75 * features[0].length;
  return (target, step) => {
    const table = [...features, columnOf(target)];
    const train = rowsWhere(table, (row) => row < cut && row % step === 0);
    const folds = [{ train, test: rowsWhere(table, (row) => row >= cut) }];
    return { name: `flights: ${target}`, classes: target === 'late' ? 2 : 0, folds };
  };
}

/** The days of Seattle and New York, with features scaled to between 0 and 1. Each day is held out in one fold. */
export async function weather(): Promise<(target: 'weather' | 'temp_max') => DataSet> {
  const rows = (await loadFile(WEATHER_FILE)).toJSON();
  const kinds = [...new Set(rows.map((row) => row.weather))];
  const columnOf = (name: string): Float64Array =>
    Float64Array.from(rows, (row) => (name === 'weather' ? kinds.indexOf(row.weather) : Number(row[name])));
  const scaled = (values: Float64Array): Float64Array => {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => (value - least) / (most - least));
  };
  return (target) => {
    const names = ['precipitation', 'temp_max', 'temp_min', 'wind'].filter((name) => name !== target);
    const table = [...names.map((name) => scaled(columnOf(name))), columnOf(target)];
    const folds = Array.from({ length: WEATHER_FOLDS }, (_, fold) => ({
      train: rowsWhere(table, (row) => row % WEATHER_FOLDS !== fold),
      test: rowsWhere(table, (row) => row % WEATHER_FOLDS === fold),
    }));
    return { name: `weather: ${target}`, classes: target === 'weather' ? kinds.length : 0, folds };
  };
}

/** With the columns `x0`, `x1` and so on, and `y`. */
export function batchOf(table: Table): Batch {
  const names = table.map((_, i) => (i < table.length - 1 ? `x${i}` : 'y'));
  const columns = Object.fromEntries(names.map((name, i) => [name, table[i]]));
  return Batch.fromColumns(Object.fromEntries(names.map((name) => [name, 'DOUBLE' as const])), columns);
}
