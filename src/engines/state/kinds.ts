import type { EngineKind } from '../engine.js';
import { deviceEngine } from './device/device.js';
import { dualOwnershipReactiveStateEngine } from './reactive/dual.js';
import { narrowReactiveStateEngine } from './reactive/narrow.js';
import { reactiveStateEngine } from './reactive/reactive.js';
import { ruleEngine } from './rules/rule-engine.js';
import { sparseReactiveStateEngine } from './rules/sparse.js';
import { reactiveStatelessEngine } from './stateless/stateless.js';

export const STATE_ENGINES: readonly EngineKind[] = [
  reactiveStateEngine,
  sparseReactiveStateEngine,
  narrowReactiveStateEngine,
  dualOwnershipReactiveStateEngine,
  reactiveStatelessEngine,
  ruleEngine,
  deviceEngine,
];
