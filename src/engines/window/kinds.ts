import type { EngineKind } from '../engine.js';

export const WINDOW_ENGINES: readonly EngineKind[] = [];
