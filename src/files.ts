export type { FileFormat } from './formats/file-formats.js';
export { extractSchema, loadFile, scanFile } from './sources/file/load.js';
export type { FileOptions, FileSourceOptions, ReadFileOptions } from './sources/file/options.js';
export { fileSource } from './sources/file/source.js';
