import { isMainThread } from 'node:worker_threads';

if (!isMainThread) throw new Error('not on a worker');

export { costly } from './functions.js';
