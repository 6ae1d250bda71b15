/** The file formats: the extensions and the reader of each, and the options that only it has. */
import { OrcaError, show } from '../base/errors.js';
import type { FormatOptions } from './options.js';
import type { Reader } from './reader.js';

export const FILE_FORMATS = ['csv', 'tsv', 'jsonl', 'json', 'parquet', 'arrow', 'hdf5', 'records'] as const;

/** `'json'` is an array of objects, `'arrow'` is Arrow IPC or Feather, and `'records'` is fixed-width binary. */
export type FileFormat = (typeof FILE_FORMATS)[number];

const EXTENSIONS: Record<FileFormat, readonly string[]> = {
  csv: ['csv', 'txt'],
  tsv: ['tsv', 'tab'],
  jsonl: ['jsonl', 'ndjson'],
  json: ['json'],
  parquet: ['parquet', 'pq'],
  arrow: ['arrow', 'arrows', 'feather', 'ipc'],
  hdf5: ['h5', 'hdf5', 'hdf'],
  records: ['bin'],
};

/** Loaded at first use, so that reading CSV loads no Parquet or HDF5 code. */
const READERS: Record<FileFormat, () => Promise<{ reader: Reader }>> = {
  csv: () => import('./csv/read.js'),
  tsv: () => import('./csv/read.js'),
  jsonl: () => import('./json/read.js'),
  json: () => import('./json/read.js'),
  parquet: () => import('./parquet/read.js'),
  arrow: () => import('./arrow/read.js'),
  hdf5: () => import('./hdf5/read.js'),
  records: () => import('./binary/read.js'),
};

export async function loadReader(format: FileFormat): Promise<Reader> {
  return (await READERS[format]()).reader;
}

const DELIMITED = ['csv', 'tsv'] as const;
const TEXT = [...DELIMITED, 'jsonl', 'json'] as const;

type SpecificOption = Exclude<keyof FormatOptions, 'batchSize' | 'allowMissingColumns'>;

const FORMATS_WITH: Record<SpecificOption | 'follow' | 'escapeFormulas' | 'compression', readonly FileFormat[]> = {
  encoding: TEXT,
  dateOrder: TEXT,
  decimal: TEXT,
  maxLineBytes: TEXT,
  delimiter: DELIMITED,
  header: DELIMITED,
  skipRows: DELIMITED,
  nullValues: DELIMITED,
  escapeFormulas: DELIMITED,
  rowGroupStart: ['parquet'],
  rowGroupNum: ['parquet'],
  compression: ['parquet'],
  dataset: ['hdf5'],
  startRow: ['hdf5'],
  rowNum: ['hdf5'],
  layout: ['records'],
  byteOrder: ['records'],
  skipBytes: ['records'],
  count: ['records'],
  follow: [...DELIMITED, 'jsonl', 'records'],
};

/** The format that the options or the extension name. Refuses an option that it does not have. */
export function formatOf(path: string, options: { format?: FileFormat }): FileFormat {
  const extension = /\.(\w+)$/.exec(path.toLowerCase().replace(/\.gz$/, ''))?.[1] ?? '';
  const format = options.format ?? FILE_FORMATS.find((name) => EXTENSIONS[name].includes(extension));
  if (!format) {
    const remedy = /^xls/.test(extension)
      ? 'Save the sheet as CSV.'
      : `Set format to one of ${FILE_FORMATS.map(show).join(', ')}.`;
    throw new OrcaError('INVALID_OPTION', `the name does not tell a format that orcastream knows. ${remedy}`);
  }
  for (const [name, formats] of Object.entries(FORMATS_WITH)) {
    const value = (options as Record<string, unknown>)[name];
    if (value === undefined || (name === 'follow' && !value) || formats.includes(format)) continue;
    throw new OrcaError('INVALID_OPTION', `option ${name} is for ${formats.join(', ')} files, and this is ${format}`);
  }
  return format;
}
