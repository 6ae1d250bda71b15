import type { SubEngine } from './sub-engine.js';

/** Whose handler is on the stack. Handlers are synchronous, so this tells a monitor's own calls from all others. */
export const running: { subEngine: SubEngine | undefined } = { subEngine: undefined };
