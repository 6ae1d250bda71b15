import type { FunctionDefinition } from '../definition.js';
import { AGGREGATES } from './aggregates.js';
import { ARITHMETIC } from './arithmetic.js';
import { CASTS } from './casts.js';
import { COMPARISONS } from './comparisons.js';
import { COMPLEX, withComplex } from './complex.js';
import { CONDITIONALS } from './conditionals.js';
import { CUMULATIVE } from './cumulative.js';
import { overElements } from './elements.js';
import { EWM } from './ewm.js';
import { FEEDBACK } from './feedback.js';
import { LAGS } from './lags.js';
import { MATH } from './math.js';
import { MOVING_ORDER } from './moving-order.js';
import { MOVING } from './moving.js';
import { RANK } from './rank.js';
import { ROW_FUNCTIONS } from './rows.js';
import { SEQUENCE } from './sequence.js';
import { SIGNAL } from './signal.js';
import { TA_LIB } from './ta-lib.js';
import { TEXT_FUNCTIONS } from './text.js';
import { TIME_MOVING } from './time-moving.js';
import { TIME_PARTS } from './time-parts.js';
import { TIME_SHIFTS } from './time-shifts.js';
import { TOP_N } from './top-n.js';

export const BUILT_IN_FUNCTIONS: readonly FunctionDefinition[] = [
  ...ARITHMETIC.map(overElements).map(withComplex),
  ...COMPARISONS,
  ...MATH.map(overElements).map(withComplex),
  ...CONDITIONALS,
  ...CASTS,
  ...TIME_PARTS,
  ...TIME_SHIFTS,
  ...TEXT_FUNCTIONS,
  ...ROW_FUNCTIONS,
  ...SIGNAL,
  ...COMPLEX,
  ...AGGREGATES,
  RANK,
  ...MOVING,
  ...MOVING_ORDER,
  ...CUMULATIVE,
  ...TIME_MOVING,
  ...TOP_N,
  ...TA_LIB,
  ...EWM,
  ...LAGS,
  ...SEQUENCE,
  ...FEEDBACK,
];
