/**
 * INT96 is how Spark, Hive and Impala store a time: nanoseconds of the day, and a Julian day. parquet-wasm turns it into
 * 64 bits of nanoseconds, which wrap around outside 1678 to 2261. So the decoder is shown a footer in which these columns
 * are strings of 12 bytes, which are encoded alike, and the times are worked out here.
 */
import * as arrow from 'apache-arrow';
import { OrcaError } from '../../base/errors.js';
import { columnOf } from '../../data/column.js';
import { convertColumn } from '../../data/convert-column.js';
import { cellPlace, parserOf } from '../../data/parse-value.js';
import { formatTemporal } from '../../data/temporal/text.js';
import { floorDivide, NANOS_PER_DAY, NANOS_PER_MILLI } from '../../data/temporal/units.js';
import { arrayOf, scalarTypeOf, type Scalar } from '../../data/types.js';
import type { StoredColumn } from '../column-mapper.js';
import type { Input } from '../reader.js';
import { damaged, type Ending } from './decoder.js';

const JULIAN_DAY_OF_1970 = 2_440_588;
const [DAY, MILLI] = [BigInt(NANOS_PER_DAY), BigInt(NANOS_PER_MILLI)];
/** The footer's length and the closing mark. */
const TRAILER_BYTES = 8;

/** How a schema element starts in compact Thrift: the type INT96, perhaps a length, and the mark of its repetition. */
// eslint-disable-next-line no-control-regex -- these are bytes
const INT96_ELEMENT = /\x15\x06(?:\x25|\x15.\x15)(?=[\0\x02\x04]\x18)/gs;
/** The same with the type FIXED_LEN_BYTE_ARRAY and a length of 12. */
const BYTES_ELEMENT = '\x15\x0e\x15\x18\x15';

/** The file's end, with its `count` INT96 columns declared as bytes. The schema is the first thing in a footer. */
export async function endingWithBytes(input: Input, count: number): Promise<Ending> {
  const trailer = Buffer.from(await input.read(input.size - TRAILER_BYTES, TRAILER_BYTES));
  const start = input.size - TRAILER_BYTES - trailer.readUInt32LE();
  const stored = await input.read(start, trailer.readUInt32LE());
  let left = count;
  const patched = stored.toString('latin1').replace(INT96_ELEMENT, (element) => (left-- > 0 ? BYTES_ELEMENT : element));
  if (left > 0) throw damaged('an INT96 column is declared in an unknown way');
  trailer.writeUInt32LE(patched.length);
  return { start, bytes: Buffer.concat([Buffer.from(patched, 'latin1'), trailer]) };
}

/** The 12 bytes of each time, or lists of them, as a column of times. */
export function int96Column(vector: arrow.Vector): StoredColumn {
  const isList = !arrow.DataType.isFixedSizeBinary(vector.type);
  return {
    read(start, end, field, firstRow) {
      const type = scalarTypeOf(field.type) === 'NANOTIMESTAMP' ? 'NANOTIMESTAMP' : 'TIMESTAMP';
      const parse = parserOf(type);
      const counts = Array.from({ length: end - start }, (_, row) =>
        mapTimes(vector.get(start + row) as Cell, (nanos) => {
          const count = type === 'NANOTIMESTAMP' ? parse(nanos) : nanos % MILLI ? undefined : parse(nanos / MILLI);
          if (count === undefined) throw unfit(cellPlace(firstRow + row, field.name), nanos);
          return count;
        }),
      );
      return convertColumn(columnOf(isList ? arrayOf(type) : type, counts), field, firstRow);
    },
    show: (row) => mapTimes(vector.get(row) as Cell, timeText),
  };
}

type Cell = Uint8Array | Iterable<Uint8Array | null> | null;

function mapTimes(cell: Cell, convert: (nanos: bigint) => Scalar): Scalar {
  if (!cell) return null;
  if (!(cell instanceof Uint8Array)) return Array.from(cell, (element) => mapTimes(element, convert));
  const view = new DataView(cell.buffer, cell.byteOffset, cell.length);
  return convert(BigInt(view.getInt32(8, true) - JULIAN_DAY_OF_1970) * DAY + view.getBigInt64(0, true));
}

function unfit(place: string, nanos: bigint): OrcaError {
  const [isFine, isFar] = [nanos % MILLI !== 0n, parserOf('NANOTIMESTAMP')(nanos) === undefined];
  const faults = [isFine && 'finer than a millisecond', isFar && "outside NANOTIMESTAMP's years, 1678 to 2261"];
  const remedy =
    isFine && isFar ? 'No type holds it.' : `Set types, or the schema, to read it as ${isFar ? '' : 'NANO'}TIMESTAMP.`;
  return new OrcaError(
    'INVALID_VALUE',
    `${place}: ${timeText(nanos)} is ${faults.filter(Boolean).join(' and ')}. ${remedy}`,
  );
}

function timeText(nanos: bigint): string {
  const millis = floorDivide(nanos, MILLI);
  return formatTemporal('TIMESTAMP', millis) + String(nanos - millis * MILLI).padStart(6, '0');
}
