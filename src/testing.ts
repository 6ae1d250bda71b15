export { ManualClock } from './runtime/manual-clock.js';
export type { ContractCheck } from './contract/sample.js';
export { sinkContract, type SinkHarness } from './contract/sink-contract.js';
export { sourceContract, type SourceHarness } from './contract/source-contract.js';
