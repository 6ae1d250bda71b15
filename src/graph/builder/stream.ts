/** The class behind `DStream`. It is untyped: the types that follow the schema are on the interface. */
import { z } from 'zod';
import { OrcaError, show } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { withTextOf } from '../../base/text-of.js';
import { keyColumnIndex } from '../../catalog/hash.js';
import { placeOf } from '../../catalog/names.js';
import { tableHandle } from '../../catalog/stream-table.js';
import { defineTable, type TableKind } from '../../catalog/table-definition.js';
import type { Table } from '../../catalog/table.js';
import type { Sink } from '../../connector/sink.js';
import { parseSchema, toSchema, type Schema } from '../../data/schema.js';
import type { EngineKind } from '../../engines/engine.js';
import { JOIN_ENGINES } from '../../engines/join/kinds.js';
import { predictEngine } from '../../engines/predict/predict.js';
import { STATE_ENGINES } from '../../engines/state/kinds.js';
import { WINDOW_ENGINES } from '../../engines/window/kinds.js';
import { FunctionRegistry } from '../../formula/registry.js';
import type { UserFunction } from '../../formula/user-functions.js';
import { copiesOf, engineInputOf, type Flow, type Operation, type PlanNode } from '../plan.js';
import { requireMovable } from '../threads/sections.js';
import { parseLinkConfig } from './config.js';
import { requireMerged, type Draft } from './draft.js';

const MOST_COPIES = 1024;
const SCHEMA_OPTION = optionsOf({ schema: z.unknown().optional() });
const THREADS_OPTION = optionsOf({ threads: z.enum(['auto', 'always', 'never']).default('auto') });

const TABLE_METHODS: Record<string, TableKind> = {
  buffer: 'plain',
  keyedBuffer: 'keyed',
  latestKeyedBuffer: 'latestKeyed',
  keyedSink: 'keyed',
  latestKeyedSink: 'latestKeyed',
  changelogSink: 'changelog',
};

/** What an engine of a subpath needs to join a graph, since the root must not load it. */
export interface Extension {
  readonly draft: Draft;
  readonly input: Stream;
  readonly node: PlanNode;
  addEngine(kind: EngineKind, options: unknown): Stream;
}

export class Stream {
  readonly #draft: Draft;
  readonly #id: number;

  constructor(draft: Draft, node: PlanNode) {
    this.#draft = draft;
    this.#id = node.id;
  }

  static {
    const install = (name: string, value: (this: Stream, first: never, second: never) => Stream): unknown =>
      Object.defineProperty(this.prototype, name, { value, writable: true, configurable: true });
    for (const kind of [...STATE_ENGINES, ...WINDOW_ENGINES]) {
      install(kind.name, function (options) {
        return this.#draft.call(kind.name, () => this.#engine(kind, [this.#node], options));
      });
    }
    for (const kind of JOIN_ENGINES) {
      install(kind.name, function (right, options) {
        return this.#draft.call(kind.name, () => this.#engine(kind, [this.#node, this.#partner(right)], options));
      });
    }
    for (const [method, kind] of Object.entries(TABLE_METHODS)) {
      install(method, function (name, options) {
        return this.#draft.call(method, () => this.#write(kind, name, options));
      });
    }
  }

  getOutputSchema(): Schema {
    return toSchema(this.#node.fields);
  }

  map(func: unknown, options: unknown): Stream {
    return this.#draft.call('map', () => this.#function('map', func, options));
  }

  udfEngine(func: unknown, options: unknown): Stream {
    return this.#draft.call('udfEngine', () => this.#function('udfEngine', func, options));
  }

  predict(model: unknown, options: unknown = {}): Stream {
    return this.#draft.call('predict', () => {
      requireOption(typeof options === 'object', `expected options after the model, got ${show(options)}`);
      return this.#engine(predictEngine, [this.#node], { ...options, model });
    });
  }

  timerEngine(seconds: unknown, func: unknown, ...args: unknown[]): Stream {
    return this.#draft.call('timerEngine', () => {
      const isInterval = typeof seconds === 'number' && seconds >= 0.001 && Number.isFinite(seconds);
      requireOption(isInterval, `the interval is in seconds, from 0.001, not ${show(seconds)}`);
      const action = functionOf(func);
      const tick = withTextOf(action, () => action(...args));
      return this.#then({ kind: 'timerEngine', interval: Math.round(1000 * seconds), func: tick });
    });
  }

  setEngineName(name: unknown): Stream {
    this.#draft.call('setEngineName', () => this.#draft.nameEngine(this.#id, name));
    return this;
  }

  lateRows(side: unknown = 'left'): Stream {
    return this.#draft.call('lateRows', () => {
      const { kind, inputs } = this.#node;
      if (kind !== 'engine') throw new OrcaError('INVALID_GRAPH', 'it must come straight after a built-in engine');
      const port = ['left', 'right'].indexOf(side as string);
      requireOption(port >= 0, `the side is "left" or "right", not ${show(side)}`);
      requireOption(port < inputs.length, 'only a join has a right side');
      return this.#then(
        { kind: 'lateRows', port },
        { fields: this.#draft.nodes[inputs[port]].fields, isChangelog: false },
      );
    });
  }

  fork(count: unknown): Stream[] {
    return this.#draft.call('fork', () => new Array<Stream>(countOf(count)).fill(this));
  }

  parallelize(columnName: string, count: unknown, options: unknown): Stream {
    return this.#draft.call('parallelize', () => {
      requireMerged(this.#node);
      const { fields } = this.#node;
      const column = fields[keyColumnIndex(fields, columnName)].name;
      const partition = { column, count: countOf(count) };
      const { threads } = parseOptions(THREADS_OPTION, options);
      const functions = this.#draft.context.functions.userFunctions;
      return this.#then({ kind: 'parallelize', column, threads, functions }, { partition });
    });
  }

  sync(): Stream {
    return this.#draft.call('sync', () => {
      if (!this.#node.partition) throw new OrcaError('INVALID_GRAPH', 'no parallelize comes before it');
      requireMovable(this.#draft);
      return this.#then({ kind: 'sync' }, { partition: undefined });
    });
  }

  setLocalConfigOnce(config: unknown): Stream {
    return this.#draft.call('setLocalConfigOnce', () => {
      const node = this.#node;
      const local = parseLinkConfig(config);
      if (node.kind !== 'read') return this;
      return new Stream(this.#draft, this.#draft.read(node.table, { ...node.config, ...local }));
    });
  }

  sink(target: unknown, options: unknown): Stream | undefined {
    return this.#draft.call('sink', () => {
      if (typeof target !== 'function') return this.#write('plain', target, options);
      requireMerged(this.#node);
      this.#then({ kind: 'call', func: functionOf(target) });
      return undefined;
    });
  }

  to(sink: Sink): void {
    this.#draft.call('to', () => {
      const isSink = typeof sink?.open === 'function' && typeof sink.name === 'string';
      requireOption(isSink, `expected a Sink, which has a name and an open method, got ${show(sink)}`);
      requireMerged(this.#node);
      this.#then({ kind: 'sink', sink });
    });
  }

  /** Runs a builder call that is no method of a stream. If it throws, the nodes that it has added go again. */
  extend<Result>(call: string, build: (extension: Extension) => Result): Result {
    const [draft, node] = [this.#draft, this.#node];
    const { length } = draft.nodes;
    const addEngine: Extension['addEngine'] = (kind, options) => this.#engine(kind, [node], options);
    try {
      return draft.call(call, () => build({ draft, input: this, node, addEngine }));
    } catch (error) {
      draft.nodes.length = length;
      throw error;
    }
  }

  get #node(): PlanNode {
    return this.#draft.nodes[this.#id];
  }

  #then(operation: Operation, flow?: Partial<Flow>): Stream {
    return new Stream(this.#draft, this.#draft.add(operation, [this.#node], flow));
  }

  #function(kind: 'map' | 'udfEngine', func: unknown, options: unknown): Stream {
    const { schema } = parseOptions(SCHEMA_OPTION, options);
    const fields = schema === undefined ? this.#node.fields : parseSchema(schema);
    return this.#then({ kind, func: functionOf(func) }, { fields, isChangelog: false });
  }

  #partner(right: unknown): PlanNode {
    requireOption(right instanceof Stream, `the first argument is the right stream, not ${show(right)}`);
    if (right.#draft !== this.#draft) {
      throw new OrcaError('INVALID_GRAPH', 'the right stream belongs to another graph. Read it with sourceByName');
    }
    const [ours, theirs] = [this.#node, right.#node];
    if (!ours.partition !== !theirs.partition || copiesOf(ours) !== copiesOf(theirs)) {
      throw new OrcaError('INVALID_GRAPH', 'parallelize both streams by their matching column, with the same count');
    }
    return theirs;
  }

  #engine(kind: EngineKind, inputs: PlanNode[], given: unknown): Stream {
    const draft = this.#draft;
    const options = parseOptions(kind.options, given);
    const called = new Set<UserFunction>();
    const functions = new FunctionRegistry(draft.context.functions.userFunctions, (func) => called.add(func));
    const engine = kind.plan(options, inputs.map(engineInputOf), functions);
    const flow = { fields: engine.fields, isChangelog: engine.isChangelog ?? false };
    const givenOptions = Object.keys(given ?? {});
    const { replaceable } = engine;
    const shownOptions = replaceable ? { ...(options as object), [replaceable.option]: replaceable.summary } : options;
    const definition = { type: kind.name, options, shownOptions, givenOptions, called: [...called], engine };
    return new Stream(draft, draft.add({ kind: 'engine', ...definition }, inputs, flow));
  }

  #write(kind: TableKind, name: unknown, options: unknown): Stream {
    const draft = this.#draft;
    requireMerged(this.#node);
    const table = draft.qualify('table', name);
    const declared = defineTable(kind, this.#node.fields, options);
    // A plain sink says nothing about keys, so it may write to a table of any kind.
    const existing = kind === 'plain' ? draft.definitionOf(table) : undefined;
    draft.write(this.#node, table, { ...(existing ?? declared), fields: declared.fields, options: declared.options });
    return tableStream(draft, table);
  }
}

/** The stream at a declared table, with the methods of a handle on it. */
export function tableStream(draft: Draft, fqn: string): Stream {
  const node = draft.read(fqn);
  const { tables } = draft.context;
  let table: Table | undefined;
  const find = (): Table => {
    if (table && !table.closedBy) return table;
    if (draft.isSubmitted || tables.find(fqn)) return (table = tables.get(fqn));
    throw new OrcaError('INVALID_STATE', `${placeOf('table', fqn)} does not exist until ${draft.place} is submitted`);
  };
  const stream = Object.assign(new Stream(draft, node), tableHandle(fqn, toSchema(node.fields), find));
  return Object.defineProperty(stream, 'definition', {
    get: () => tables.find(fqn)?.definition ?? draft.definitionOf(fqn),
  });
}

function functionOf(func: unknown): (...args: unknown[]) => unknown {
  requireOption(typeof func === 'function', `expected a function, got ${show(func)}`);
  return func as (...args: unknown[]) => unknown;
}

function countOf(count: unknown): number {
  const isCount = typeof count === 'number' && Number.isInteger(count) && count >= 1 && count <= MOST_COPIES;
  requireOption(isCount, `the count is a whole number from 1 to ${MOST_COPIES}, not ${show(count)}`);
  return count;
}
