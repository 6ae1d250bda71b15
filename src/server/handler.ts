import type { IncomingMessage, ServerResponse } from 'node:http';
import { within } from '../base/errors.js';
import { parseOptions } from '../base/options.js';
import type { Runtime } from '../runtime/runtime.js';
import { Door } from './door.js';
import { HANDLER_OPTIONS, type HandlerOptions } from './options.js';
import { runtimeBackend } from './runtime/backend.js';

/** A request listener for `node:http`, which is also Express middleware. */
export interface Handler {
  /** A request outside the prefix goes to `next`, or without one gets a 404. */
  (request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** Ends the subscriptions, refuses new requests and waits for those under way. The runtime stays open. */
  close(): Promise<void>;
}

/** The routes and the console, to be mounted in an app of your own, before any body parser. */
export function createHandler(runtime: Runtime, options?: HandlerOptions): Handler {
  return within('createHandler', () => {
    const settings = parseOptions(HANDLER_OPTIONS, options);
    const door = new Door((limits) => runtimeBackend(runtime, limits), settings);
    return Object.assign(door.admit, { close: () => door.close() });
  });
}
