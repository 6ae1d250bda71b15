export { adaBoostClassifier, type AdaBoostOptions } from './ml/boost/ada-boost.js';
export type { ModelInput } from './ml/columns.js';
export { logisticRegression, type LogisticRegressionOptions } from './ml/logistic/logistic-regression.js';
export { loadModel, saveModel } from './ml/model-files.js';
export { ols, type OlsOptions } from './ml/ols/ols.js';
export { predict } from './ml/predict.js';
export { kernelRidge, type KernelRidgeOptions } from './ml/ridge/kernel-ridge.js';
export type { TrainingSource } from './ml/training.js';
export type {
  AdaBoostModel,
  KernelRidgeModel,
  LogisticRegressionModel,
  Model,
  OlsModel,
  ScoringOptions,
} from './scoring/models.js';
