/** Each model's time to fit, and its score on held-out rows, beside scikit-learn's on the same rows. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Batch } from 'orcastream';
import { adaBoostClassifier, kernelRidge, logisticRegression, ols, predict, type Model } from 'orcastream/ml';
import type { Program } from './harness/program.js';
import type { Settings } from './harness/race.js';
import { inDirectory, printTable, secondsOf } from './support/measure.js';
import { batchOf, flights, weather, type DataSet, type Fold, type Table } from './support/model-data.js';
import { pythonPeer } from './support/python.js';

/** How far apart the two scores may be, in percentage points. */
const MOST_POINTS = 1;

const FITS = {
  ols: (data, x) => ols(data, 'y', x),
  logisticRegression: (data, x, options) => logisticRegression(data, 'y', x, options),
  kernelRidge: (data, x, options) => kernelRidge(data, 'y', x, options),
  adaBoostClassifier: (data, x, { numClasses, ...options }) => adaBoostClassifier(data, 'y', x, numClasses!, options),
} satisfies Record<string, (data: Batch, x: string[], options: Options) => Model>;

interface Options {
  readonly numClasses?: number;
  readonly algorithm?: 'SAMME' | 'SAMME.R';
  readonly kernel?: 'rbf';
}

type Contest = readonly [call: keyof typeof FITS, data: DataSet, options?: Options];

interface Result {
  seconds: number;
  score: number;
}

async function contests(): Promise<Contest[]> {
  const [flightsOf, weatherOf] = [await flights(), await weather()];
  const [kinds, warmth, someFlights] = [weatherOf('weather'), weatherOf('temp_max'), flightsOf('late', 4)];
  const oneFold = { ...warmth, folds: warmth.folds.slice(0, 1) };
  return [
    ['ols', flightsOf('delay', 1)],
    ['logisticRegression', flightsOf('late', 1)],
    ['logisticRegression', kinds],
    ['kernelRidge', oneFold, { kernel: 'rbf' }],
    ['adaBoostClassifier', someFlights, { algorithm: 'SAMME.R' }],
    ['adaBoostClassifier', someFlights, { algorithm: 'SAMME' }],
    ['adaBoostClassifier', kinds, { algorithm: 'SAMME.R' }],
    ['adaBoostClassifier', kinds, { algorithm: 'SAMME' }],
  ];
}

/** A classifier's accuracy, or a regression's R². */
function scoreOf(predictions: readonly number[], truth: Float64Array, classes: number): number {
  if (classes > 0) return truth.filter((label, row) => label === predictions[row]).length / truth.length;
  const mean = truth.reduce((sum, value) => sum + value) / truth.length;
  const squaresAbout = (guess: (row: number) => number): number =>
    truth.reduce((sum, value, row) => sum + (value - guess(row)) ** 2, 0);
  return 1 - squaresAbout((row) => predictions[row]) / squaresAbout(() => mean);
}

async function ours([call, { classes }, options = {}]: Contest, { train, test }: Fold): Promise<Result> {
  const data = batchOf(train);
  let model!: Model;
  const seconds = await secondsOf(() => (model = FITS[call](data, data.columnNames.slice(0, -1), options)));
  return { seconds, score: scoreOf(predict(model, batchOf(test)), test.at(-1)!, classes) };
}

function theirs(python: Program, [call, , options = {}]: Contest, { train, test }: Fold): Promise<Result> {
  return inDirectory(async (dir) => {
    const written = (name: string, table: Table): string => {
      writeFileSync(join(dir, name), Buffer.concat(table.map((column) => new Uint8Array(column.buffer))));
      return join(dir, name);
    };
    const job = { call, options, columns: train.length, train: written('train', train), test: written('test', test) };
    const { seconds, checksum } = await python.ask(JSON.stringify(job));
    return { seconds, score: checksum[0] };
  });
}

/** The two sides take turns. Each gets its best time, and its mean score over the folds. */
async function compare(python: Program, [call, data, given]: Contest, rounds: number): Promise<Result[]> {
  const contest: Contest = [call, data, data.classes > 0 ? { ...given, numClasses: data.classes } : given];
  const sides = [0, 1].map(() => ({ seconds: Infinity, score: 0 }));
  for (let round = 0; round < Math.max(rounds, data.folds.length); round++) {
    const fold = data.folds[round % data.folds.length];
    for (const [side, { seconds, score }] of [
      await ours(contest, fold),
      await theirs(python, contest, fold),
    ].entries()) {
      sides[side].seconds = Math.min(sides[side].seconds, seconds);
      if (round < data.folds.length) sides[side].score += (100 * score) / data.folds.length;
    }
  }
  return sides;
}

export async function run({ rounds }: Settings): Promise<void> {
  const python = pythonPeer('models.py');
  const lines: string[][] = [];
  let widest = 0;
  try {
    for (const contest of await contests()) {
      const [call, { name, folds }, options] = contest;
      const [us, them] = await compare(python, contest, rounds);
      widest = Math.max(widest, Math.abs(us.score - them.score));
      lines.push([
        [call, ...Object.values<unknown>({ ...options })].join(' '),
        name,
        folds[0].train[0].length.toLocaleString('en'),
        ...[us, them].map(({ seconds }) => (1000 * seconds).toFixed(1)),
        ...[us, them].map(({ score }) => score.toFixed(2)),
      ]);
    }
  } finally {
    await python.close();
  }
  console.log('Models, on one thread: the best time to fit, and accuracy or R² on held-out rows, in percent');
  printTable(['', 'data', 'rows', 'ms', 'scikit-learn ms', 'score', 'scikit-learn score'], lines);
  if (!(widest <= MOST_POINTS)) throw new Error(`two scores are ${widest.toFixed(2)} points apart`);
}
