import type { Workload } from '../harness/workload.js';
import { ANOMALIES } from './anomalies.js';
import { BARS } from './bars.js';
import { FACTORS } from './factors.js';
import { JOINS } from './joins.js';
import { ROLLING } from './rolling.js';
import { SPARSE } from './sparse.js';

export const WORKLOADS: readonly Workload[] = [...ROLLING, ...BARS, ...JOINS, SPARSE, ANOMALIES, FACTORS];
