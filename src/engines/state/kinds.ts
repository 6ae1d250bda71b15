import type { EngineKind } from '../engine.js';
import { dualOwnershipReactiveStateEngine } from './reactive/dual.js';
import { narrowReactiveStateEngine } from './reactive/narrow.js';
import { reactiveStateEngine } from './reactive/reactive.js';
import { sparseReactiveStateEngine } from './rules/sparse.js';

export const STATE_ENGINES: readonly EngineKind[] = [
  reactiveStateEngine,
  sparseReactiveStateEngine,
  narrowReactiveStateEngine,
  dualOwnershipReactiveStateEngine,
];
