import { z } from 'zod';
import { show } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { MODEL_VERSION, type AdaBoostModel } from '../../scoring/models.js';
import { featureNames, MOST_CLASSES, requireLabels, requireNoNull } from '../checks.js';
import type { ModelInput } from '../columns.js';
import { collect, train, type Fitted, type Passes, type TrainingSource } from '../training.js';
import { binned, MOST_BINS } from './bins.js';
import { boost } from './boosting.js';
import { Splitter } from './splitter.js';

/** The options of `adaBoostClassifier`. */
export interface AdaBoostOptions {
  /** The features to try at each split: a count, a share below 1, or by default 0 for the root of their number. */
  readonly maxFeatures?: number;
  /** The most trees. 10 by default. */
  readonly numTrees?: number;
  /** The most bins of a feature, between which a tree can split. 32 by default. */
  readonly numBins?: number;
  /** Of a tree. 10 by default. */
  readonly maxDepth?: number;
  /** A split must lower the Gini impurity, times its node's share of the weight, by this much. 0 by default. */
  readonly minImpurityDecrease?: number;
  /** How far a tree moves the rows' weights for the next. 0.1 by default. */
  readonly learningRate?: number;
  /** `'SAMME.R'`, the default, boosts on class probabilities, and `'SAMME'` on labels. */
  readonly algorithm?: 'SAMME.R' | 'SAMME';
  /** Decides which features are tried. 0 by default, so equal calls give equal models. */
  readonly randomSeed?: number;
}

const OPTIONS = optionsOf({
  maxFeatures: z
    .number()
    .min(0)
    .refine((value) => value < 1 || Number.isInteger(value), 'expected a whole number, or a share below 1')
    .default(0),
  numTrees: z.int().positive().default(10),
  numBins: z.int().positive().max(MOST_BINS).default(32),
  maxDepth: z.int().positive().default(10),
  minImpurityDecrease: z.number().min(0).default(0),
  learningRate: z.number().positive().max(1e6).default(0.1),
  algorithm: z.enum(['SAMME.R', 'SAMME']).default('SAMME.R'),
  randomSeed: z.int().default(0),
});

type Settings = z.output<typeof OPTIONS> & { readonly numClasses: number };

/** AdaBoost over decision trees, for the labels 0 up to `numClasses` less 1. The used columns are held in memory. */
export function adaBoostClassifier<Data extends ModelInput | TrainingSource, const X extends string>(
  ds: Data,
  yColName: string,
  xColNames: X | readonly X[],
  numClasses: number,
  options?: AdaBoostOptions,
): Fitted<Data, AdaBoostModel<X>> {
  return train('adaBoostClassifier', ds, () => {
    const names = featureNames(yColName, xColNames);
    const isCount = Number.isInteger(numClasses) && numClasses >= 1 && numClasses <= MOST_CLASSES;
    requireOption(isCount, `numClasses is a whole number from 1 to ${MOST_CLASSES}, not ${show(numClasses)}`);
    const settings = { ...parseOptions(OPTIONS, options), numClasses };
    const { maxFeatures } = settings;
    requireOption(maxFeatures <= names.length, `option maxFeatures is ${maxFeatures}, of ${names.length} features`);
    return { columns: [...names, yColName], needsOnePass: true, passes: fit(names, yColName, settings) };
  });
}

function* fit(xColNames: string[], yColName: string, settings: Settings): Passes<AdaBoostModel> {
  const { numClasses, numBins, maxFeatures, randomSeed } = settings;
  const count = xColNames.length;
  const columns = yield* collect((block, firstRow) => {
    requireNoNull(block, [...xColNames, yColName], firstRow);
    requireLabels(block[count], yColName, numClasses, firstRow);
  });
  const labels = new Uint16Array(columns[count]);
  const features = columns.slice(0, count).map((values) => binned(values, numBins));
  const sample = { features, labels, weights: new Float64Array(labels.length).fill(1 / labels.length), numClasses };
  const tried = maxFeatures === 0 ? Math.sqrt(count) : maxFeatures < 1 ? maxFeatures * count : maxFeatures;
  const splitter = new Splitter(sample, Math.max(1, Math.floor(tried)), seededRandom(randomSeed));
  const model = boost(sample, splitter, settings);
  return { modelName: 'AdaBoost Classifier', version: MODEL_VERSION, xColNames, ...settings, model };
}

/** Numbers from 0 up to 1: a counter, mixed as MurmurHash3 ends. */
function seededRandom(seed: number): () => number {
  let counter = (seed | 0) ^ Math.imul(seed / 2 ** 32, 0x85ebca6b);
  return () => {
    let bits = (counter = (counter + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}
