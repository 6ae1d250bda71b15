export { createHandler, type Handler } from './server/handler.js';
export type { LogEntry } from './server/log.js';
export type { HandlerOptions, ServeOptions, ServerLimits } from './server/options.js';
export { serve, type Server } from './server/serve.js';
