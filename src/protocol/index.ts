/** The wire protocol, for clients. It runs in browsers, and loads neither zod nor anything of Node. */
export * from './constants.js';
export * from './errors.js';
export * from './frames.js';
export * from './json.js';
export * from './routes.js';
export type * from './types.js';
