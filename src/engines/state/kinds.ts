import type { EngineKind } from '../engine.js';

export const STATE_ENGINES: readonly EngineKind[] = [];
