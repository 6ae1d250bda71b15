import type { EngineKind } from '../engine.js';

export const JOIN_ENGINES: readonly EngineKind[] = [];
