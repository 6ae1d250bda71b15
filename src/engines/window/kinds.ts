import type { EngineKind } from '../engine.js';
import { anomalyDetectionEngine } from './anomaly.js';
import { crossSectionalEngine } from './cross-section.js';
import { dailyTimeSeriesEngine } from './daily-time-series.js';
import { sessionWindowEngine } from './session.js';
import { timeBucketEngine } from './time-bucket.js';
import { timeSeriesEngine } from './time-series.js';

export const WINDOW_ENGINES: readonly EngineKind[] = [
  timeSeriesEngine,
  dailyTimeSeriesEngine,
  timeBucketEngine,
  sessionWindowEngine,
  anomalyDetectionEngine,
  crossSectionalEngine,
];
