import { isMainThread } from 'node:worker_threads';
import { defineScalarFunction } from 'orcastream';

const compute = (): string => (isMainThread ? 'main' : 'worker');

export const place = defineScalarFunction({ name: 'place', parameters: ['INT'], returns: 'STRING', compute });
