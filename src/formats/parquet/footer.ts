/** Reads a Parquet footer with hyparquet, which shows the annotations and encodings that parquet-wasm hides. */
import { parquetMetadataAsync, parquetSchema, type FileMetaData, type SchemaElement, type SchemaTree } from 'hyparquet';
import { messageOf, OrcaError } from '../../base/errors.js';
import type { FormatOptions } from '../options.js';
import type { Input } from '../reader.js';
import { damaged } from './decoder.js';

/** Of the wanted columns of one row group, decompressed. WebAssembly addresses 4 GiB in all. */
export const MAX_ROW_GROUP_BYTES = 2 ** 31;

export interface RowGroup {
  readonly index: number;
  readonly rowsBefore: number;
  readonly length: number;
}

export class Footer {
  private constructor(
    private readonly metadata: FileMetaData,
    private readonly elements: readonly SchemaElement[],
  ) {}

  static async read(input: Input): Promise<Footer> {
    const mark = (await input.read(Math.max(0, input.size - 4), 4)).toString('latin1');
    if (mark === 'PARE') throw new OrcaError('INVALID_FILE', 'the Parquet file is encrypted, which is not supported');
    if (mark !== 'PAR1') {
      const isCut = (await input.read(0, 4)).toString('latin1') === 'PAR1';
      const fault = isCut ? 'has no Parquet footer: it was cut short, or is still being written' : 'is not Parquet';
      throw new OrcaError('INVALID_FILE', `the file ${fault}`);
    }
    const slice = async (start: number, end = input.size): Promise<ArrayBuffer> =>
      new Uint8Array(await input.read(start, end - start)).buffer;
    try {
      const metadata = await parquetMetadataAsync({ byteLength: input.size, slice }, { geoparquet: false });
      const elements = parquetSchema(metadata).children.map(({ element }) => element);
      return new Footer(metadata, elements);
    } catch (error) {
      throw error instanceof OrcaError ? error : damaged(messageOf(error));
    }
  }

  /** Such as `ENUM` or `UUID`, for the column at that position. */
  annotation(position: number): string | undefined {
    const { logical_type, converted_type } = this.elements[position];
    return logical_type?.type ?? converted_type;
  }

  /** The name of the column that holds each INT96 leaf. */
  int96Columns(): string[] {
    const leaves = ({ element, children, path }: SchemaTree): string[] =>
      element.type === 'INT96' ? [path[0]] : children.flatMap(leaves);
    return leaves(parquetSchema(this.metadata));
  }

  hasDictionary(name: string): boolean {
    const chunk = this.metadata.row_groups[0]?.columns.find(({ meta_data }) => meta_data?.path_in_schema[0] === name);
    return chunk?.meta_data?.encodings?.some((encoding) => encoding?.endsWith('_DICTIONARY')) ?? false;
  }

  rowGroups({ rowGroupStart = 0, rowGroupNum = Infinity }: FormatOptions): RowGroup[] {
    let end = 0;
    const groups = this.metadata.row_groups.map(({ num_rows }, index) => {
      const length = Number(num_rows);
      return { index, length, rowsBefore: (end += length) - length };
    });
    if (rowGroupStart > 0 && rowGroupStart >= groups.length) {
      const counted = `the file has ${groups.length} row groups, counted from 0`;
      throw new OrcaError('INVALID_OPTION', `option rowGroupStart is ${rowGroupStart}, but ${counted}`);
    }
    return groups.slice(rowGroupStart, rowGroupStart + rowGroupNum);
  }

  checkSize({ index }: RowGroup, names: readonly string[]): void {
    const bytes = this.metadata.row_groups[index].columns
      .filter(({ meta_data }) => meta_data && names.includes(meta_data.path_in_schema[0]))
      .reduce((total, { meta_data }) => total + Number(meta_data!.total_uncompressed_size), 0);
    if (bytes <= MAX_ROW_GROUP_BYTES) return;
    const remedy = 'Read fewer columns, or write the file with smaller row groups.';
    throw new OrcaError(
      'LIMIT_EXCEEDED',
      `row group ${index} holds ${bytes} bytes, over the limit of 2 GiB. ${remedy}`,
    );
  }
}
