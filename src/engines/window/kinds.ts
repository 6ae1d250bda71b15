import type { EngineKind } from '../engine.js';
import { anomalyDetectionEngine } from './anomaly/anomaly.js';
import { crossSectionalEngine } from './cross-section/cross-section.js';
import { sessionWindowEngine } from './session.js';
import { dailyTimeSeriesEngine } from './time-series/daily-time-series.js';
import { timeBucketEngine } from './time-series/time-bucket.js';
import { timeSeriesEngine } from './time-series/time-series.js';

export const WINDOW_ENGINES: readonly EngineKind[] = [
  timeSeriesEngine,
  dailyTimeSeriesEngine,
  timeBucketEngine,
  sessionWindowEngine,
  anomalyDetectionEngine,
  crossSectionalEngine,
];
