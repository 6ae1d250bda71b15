/** The seeded input of every workload: as columns, as appends, and as the file that other programs load. */
import { writeFileSync } from 'node:fs';
import { seededRandom } from '../support/measure.js';

const START = Date.UTC(2026, 2, 2, 9, 30);
const ROWS_A_MILLISECOND = 10;
const HOUR = 3_600_000;

export interface Shape {
  readonly rows: number;
  readonly keys: number;
  /** 4,096 unless given. */
  readonly appendRows?: number;
  /** Keys come in turn, not at random. */
  readonly inTurn?: boolean;
  /** Each key has one more row an hour after the rest, which closes its windows. That row's own are never output. */
  readonly closingRows?: boolean;
}

export interface Ticks {
  readonly rows: number;
  readonly appendRows: number;
  readonly dictionary: string[];
  readonly time: Float64Array;
  readonly price: Float64Array;
  readonly key: Int32Array;
  readonly qty: Int32Array;
}

/** Each key's price is a random walk. */
export function makeTicks({ rows: usual, keys, appendRows = 4096, inTurn, closingRows }: Shape): Ticks {
  const random = seededRandom(1);
  const rows = usual + (closingRows ? keys : 0);
  const dictionary = Array.from({ length: keys }, (_, code) => `S${code}`);
  const prices = dictionary.map(() => 50 + 100 * random());
  const timeOf = (row: number): number => START + Math.floor(row / ROWS_A_MILLISECOND);
  const key = new Int32Array(rows).map((_, row) => (inTurn || row >= usual ? row % keys : random() * keys));
  return {
    rows,
    appendRows,
    dictionary,
    time: new Float64Array(rows).map((_, row) => (row < usual ? timeOf(row) : timeOf(usual) + HOUR)),
    price: new Float64Array(rows).map((_, row) => (prices[key[row]] += random() - 0.5)),
    key,
    qty: key.map(() => 1 + 500 * random()),
  };
}

export function scaledTicks(shape: Shape, scale: number): Ticks {
  return makeTicks({ ...shape, rows: Math.ceil(shape.rows * scale) });
}

/** The first row of each append, and the row after its last. */
export function cutsOf({ rows }: Ticks, appendRows: number): [from: number, to: number][] {
  const count = Math.ceil(rows / appendRows);
  return Array.from({ length: count }, (_, i) => [i * appendRows, Math.min(rows, (i + 1) * appendRows)]);
}

export function longsOf(values: Float64Array): BigInt64Array {
  return new BigInt64Array(values.length).map((_, row) => BigInt(values[row]));
}

/** Four int32 (rows, keys, rows an append, 0), then the columns: int64 time, float64 price, int32 key, int32 qty. */
export function writeTicks(path: string, { rows, dictionary, appendRows, time, price, key, qty }: Ticks): void {
  const parts = [Int32Array.of(rows, dictionary.length, appendRows, 0), longsOf(time), price, key, qty];
  writeFileSync(path, Buffer.concat(parts.map(({ buffer }) => new Uint8Array(buffer))));
}
