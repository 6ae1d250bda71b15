import type { EngineKind } from '../engine.js';
import { reactiveStateEngine } from './reactive.js';

export const STATE_ENGINES: readonly EngineKind[] = [reactiveStateEngine];
