/** The cost of a row at window 10,000 over that at window 100, for every function with a moving or time window. */
import { Batch } from 'orcastream';
import { median, printTable, seededRandom } from './support/measure.js';
import { timePipeline } from './support/pipeline.js';

const APPENDS = 64;
const APPEND_ROWS = 4096;
const ROWS = APPENDS * APPEND_ROWS;
const ROUNDS = 3;
const SCHEMA = { t: 'TIMESTAMP', x: 'DOUBLE', y: 'DOUBLE', s: 'DOUBLE' } as const;

const calls = (names: string, args: string): string[] => names.split(' ').map((name) => `${name}(${args})`);

/** `W` stands for the window. */
const FORMULAS = [
  ...calls('msum mprod mavg mcount mmin mmax mimin mimax mfirst mlast mvar mvarp mstd mstdp mskew mkurtosis', 'x, W'),
  ...calls('mmaxPositiveStreak mmed mmad', 'x, W'),
  ...calls('mwsum mwavg mcovar mcorr mbeta mslr', 'x, y, W'),
  'mmad(x, W, true)',
  'mpercentile(x, 90, W)',
  'mrank(x, true, W)',
  'mavg(x, 1..W)',
  ...calls('msumTopN mavgTopN mvarTopN mvarpTopN mstdTopN mstdpTopN mskewTopN mkurtosisTopN', 'x, s, W, W / 4'),
  ...calls('mwsumTopN mcovarTopN mcorrTopN mbetaTopN', 'x, y, s, W, W / 4'),
  ...calls('tmsum tmsum2 tmprod tmavg tmcount tmmin tmmax tmfirst tmlast tmvar tmvarp tmstd tmstdp', 't, x, W'),
  ...calls('tmskew tmkurtosis tmove', 't, x, W'),
  ...calls('tmwsum tmwavg tmcovar tmcorr tmbeta', 't, x, y, W'),
];

function makeBatches(): Batch[] {
  const random = seededRandom(2);
  const column = (): Float64Array => Float64Array.from({ length: APPEND_ROWS }, () => 4 * random() - 1);
  return Array.from({ length: APPENDS }, (_, i) => {
    const t = Float64Array.from({ length: APPEND_ROWS }, (_, row) => i * APPEND_ROWS + row);
    return Batch.fromColumns(SCHEMA, { t, x: column(), y: column(), s: column() });
  });
}

export async function run(): Promise<void> {
  console.log(
    `Cost of a row by window: ${ROWS.toLocaleString('en')} random rows of one key, median of ${ROUNDS} rounds`,
  );
  const batches = makeBatches();
  const nanosOf = async (formula: string, window: number, appends: Batch[]): Promise<number> => {
    const metrics = formula.replaceAll('W', String(window));
    const rows = appends.length * APPEND_ROWS;
    return (
      (1e9 *
        (await timePipeline(
          SCHEMA,
          (input) => input.reactiveStateEngine({ metrics }),
          appends,
          rows,
          () => {},
        ))) /
      rows
    );
  };
  const table: string[][] = [];
  for (const formula of FORMULAS) {
    // Weights cost a pass over the window for each row, so they get fewer rows.
    const appends = formula.includes('..') ? batches.slice(0, 8) : batches;
    const rounds: number[][] = [];
    for (let round = 0; round < ROUNDS; round++)
      rounds.push([await nanosOf(formula, 100, appends), await nanosOf(formula, 10_000, appends)]);
    const [short, long] = [0, 1].map((i) => median(rounds.map((pair) => pair[i])).toFixed(0));
    table.push([formula, short, long, median(rounds.map(([a, b]) => b / a)).toFixed(2)]);
  }
  printTable(['', 'ns at 100', 'ns at 10,000', 'ratio'], table);
}
