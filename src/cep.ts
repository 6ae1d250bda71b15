export { appendEvent, appendEventWithResponse, type ResponseOptions } from './cep/append.js';
export * from './cep/client.js';
export { createCEPEngine, dropStreamEngine, getStreamEngine, type CEPEngine } from './cep/engine.js';
export { streamEventSerializer, type EventSerializer } from './cep/events/serializer.js';
export {
  getCEPEngineMonitor,
  getCEPEngineStat,
  getCEPEngineSubMonitor,
  type CEPEngineStat,
  type SubEngineStat,
} from './cep/inspect.js';
export type { CEPListener } from './cep/listeners/listener.js';
export type { AbsenceListenerOptions, EventListenerOptions, TimerOptions } from './cep/listeners/options.js';
export { CEPMonitor, type EmitOptions } from './cep/monitor.js';
export type { CEPEngineOptions } from './cep/options.js';
export type { OutputTable } from './cep/output.js';
export type { DataViewEngine } from './cep/views/data-view.js';
export {
  createDataViewEngine,
  deleteDataViewItems,
  dropDataViewEngine,
  getDataViewEngine,
  updateDataViewItems,
  type DataViewOptions,
} from './cep/views/functions.js';
