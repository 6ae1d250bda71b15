import type { EngineKind } from '../engine.js';
import { equalJoinEngine } from './equal.js';
import { leftSemiJoinEngine } from './left-semi.js';
import { lookupJoinEngine } from './lookup.js';
import { snapshotJoinEngine } from './snapshot.js';
import { asofJoinEngine, nearestJoinEngine, windowJoinEngine } from './timed/kinds.js';

export const JOIN_ENGINES: readonly EngineKind[] = [
  snapshotJoinEngine,
  lookupJoinEngine,
  leftSemiJoinEngine,
  equalJoinEngine,
  asofJoinEngine,
  windowJoinEngine,
  nearestJoinEngine,
];
