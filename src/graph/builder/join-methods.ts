import type { Schema } from '../../data/schema.js';

/** The join engines, as methods of a stream. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars
export interface JoinMethods<S extends Schema> {}
