/** Keyed rolling factors, from `append` to a subscriber, beside the same work on row objects in RxJS. */
import { Batch, type BatchInput } from 'orcastream';
import { groupBy, map, mergeMap, Subject } from 'rxjs';
import { median, printTable, secondsOf, seededRandom } from './support/measure.js';
import { timePipeline } from './support/pipeline.js';

const ROWS = 4_000_000;
const KEYS = 5000;
const WINDOW = 20;
const APPEND_ROWS = 4096;
const ROUNDS = 5;

const SCHEMA = { sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' } as const;
const METRICS = {
  mean: `mavg(price, ${WINDOW})`,
  deviation: `mstd(price, ${WINDOW})`,
  volume: 'cumsum(qty)',
  change: 'deltas(price)',
};

type Trade = { sym: string; price: number; qty: number };
type Factors = Record<keyof typeof METRICS, number | null> & { sym: string };

/** The time of a run, and the sum of each output column. */
interface Result {
  readonly seconds: number;
  readonly sums: readonly number[];
}

function makeBatches(): Batch<typeof SCHEMA>[] {
  const random = seededRandom(1);
  const dictionary = Array.from({ length: KEYS }, (_, code) => `S${code}`);
  const prices = dictionary.map(() => 50 + 100 * random());
  return Array.from({ length: Math.ceil(ROWS / APPEND_ROWS) }, (_, i) => {
    const codes = Int32Array.from({ length: Math.min(APPEND_ROWS, ROWS - i * APPEND_ROWS) }, () => random() * KEYS);
    const price = Float64Array.from(codes, (code) => (prices[code] += random() - 0.5));
    const qty = codes.map(() => 1 + 500 * random());
    return Batch.fromColumns(SCHEMA, { sym: { dictionary, codes }, price, qty });
  });
}

/** Row objects are made append by append, off the clock: millions of live ones would slow every garbage collection. */
async function onRows(
  batches: readonly Batch<typeof SCHEMA>[],
  contender: (appends: Iterable<Trade[]>) => Promise<Result>,
): Promise<Result> {
  let millisMaking = 0;
  function* appends(): Generator<Trade[]> {
    for (const batch of batches) {
      const start = performance.now();
      const [{ dictionary, codes }, price, qty] = [batch.column('sym'), batch.column('price'), batch.column('qty')];
      const rows = Array.from(codes, (code, i) => ({ sym: dictionary[code], price: price[i], qty: qty[i] }));
      millisMaking += performance.now() - start;
      yield rows;
    }
  }
  const { seconds, sums } = await contender(appends());
  return { seconds: seconds - millisMaking / 1000, sums };
}

function sumOfDoubles(values: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < values.length; row++) if (!Number.isNaN(values[row])) sum += values[row];
  return sum;
}

/** Reads the two halves of each value, which makes no bigint. */
function sumOfLongs({ buffer, byteOffset, length }: BigInt64Array): number {
  const words = new Int32Array(buffer, byteOffset, 2 * length);
  let sum = 0;
  for (let i = 0; i < words.length; i += 2) sum += (words[i] >>> 0) + words[i + 1] * 2 ** 32;
  return sum;
}

async function withOrcastream(appends: Iterable<BatchInput>): Promise<Result> {
  const sums = [0, 0, 0, 0];
  const read = (batch: Batch): void =>
    Object.keys(METRICS).forEach((name, i) => {
      const values = batch.column(name);
      sums[i] += values instanceof BigInt64Array ? sumOfLongs(values) : sumOfDoubles(values as Float64Array);
    });
  const seconds = await timePipeline(
    SCHEMA,
    (trades) => trades.reactiveStateEngine({ keyColumn: 'sym', metrics: METRICS }),
    appends,
    ROWS,
    read,
  );
  return { seconds, sums };
}

/** One key's state, as a careful RxJS user writes it: a ring and running sums, with no work that grows with the window. */
function factorsOfKey(): (trade: Trade) => Factors {
  const ring = new Float64Array(WINDOW);
  let [count, sum, squares, volume] = [0, 0, 0, 0];
  return ({ sym, price, qty }) => {
    const change = count > 0 ? price - ring[(count - 1) % WINDOW] : null;
    const leaving = ring[count % WINDOW];
    ring[count++ % WINDOW] = price;
    sum += price - leaving;
    squares += price * price - leaving * leaving;
    volume += qty;
    if (count < WINDOW) return { sym, mean: null, deviation: null, volume, change };
    return {
      sym,
      mean: sum / WINDOW,
      deviation: Math.sqrt((squares - (sum * sum) / WINDOW) / (WINDOW - 1)),
      volume,
      change,
    };
  };
}

async function withRxjs(appends: Iterable<Trade[]>): Promise<Result> {
  const sums = [0, 0, 0, 0];
  const trades = new Subject<Trade>();
  trades
    .pipe(
      groupBy(({ sym }) => sym),
      mergeMap((group) => group.pipe(map(factorsOfKey()))),
    )
    .subscribe(({ mean, deviation, volume, change }) => {
      sums[0] += mean ?? 0;
      sums[1] += deviation ?? 0;
      sums[2] += volume ?? 0;
      sums[3] += change ?? 0;
    });
  const seconds = await secondsOf(() => {
    for (const rows of appends) for (const trade of rows) trades.next(trade);
  });
  return { seconds, sums };
}

function checkEqual(name: string, { sums }: Result, expected: Result): void {
  if (sums.every((sum, i) => Math.abs(sum - expected.sums[i]) <= 1e-6 * Math.abs(expected.sums[i]))) return;
  throw new Error(`${name} sums to ${sums.join(', ')}, and RxJS to ${expected.sums.join(', ')}`);
}

export async function run(): Promise<void> {
  console.log(
    `Rolling factors: ${ROWS.toLocaleString('en')} rows, ${KEYS} keys, appends of ${APPEND_ROWS}, median of ${ROUNDS} rounds`,
  );
  const batches = makeBatches();
  const contenders: Record<string, () => Promise<Result>> = {
    'RxJS, row objects': () => onRows(batches, withRxjs),
    'orcastream, batches in': () => withOrcastream(batches),
    'orcastream, row objects in': () => onRows(batches, withOrcastream),
  };
  const rounds: Result[][] = [];
  for (let round = 0; round <= ROUNDS; round++) {
    const results: Result[] = [];
    for (const contender of Object.values(contenders)) results.push(await contender());
    Object.keys(contenders).forEach((name, i) => checkEqual(name, results[i], results[0]));
    // The first round warms the compilers up.
    if (round > 0) rounds.push(results);
  }
  printTable(
    ['', 'M rows/s', 'times RxJS'],
    Object.keys(contenders).map((name, i) => [
      name,
      median(rounds.map((results) => ROWS / results[i].seconds / 1e6)).toFixed(1),
      median(rounds.map((results) => results[0].seconds / results[i].seconds)).toFixed(1),
    ]),
  );
}
