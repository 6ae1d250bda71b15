/**
 * Feeds a fit with its data. A fit is a generator that asks for passes over the rows, so one piece of code serves data
 * in memory, at once, and data that arrives in batches, as a promise. Every pass is cut into the same blocks however the
 * rows arrive, so the model does not depend on that, to the last bit.
 */
import { locate, OrcaError, within } from '../base/errors.js';
import { checkModel } from '../scoring/check-model.js';
import type { Columns } from '../scoring/features.js';
import type { Model } from '../scoring/models.js';
import { columnsOf, isColumnar, type ModelInput } from './columns.js';

type Parts = Iterable<ModelInput> | AsyncIterable<ModelInput>;

/** A history table, known by its shape so that this subpath loads nothing of that one. */
interface Scannable {
  scan(options: { columns: never[] }): AsyncIterable<ModelInput>;
}

/**
 * Data to fit that arrives in parts. The fit then returns a promise. A function, or a history table, is read afresh for
 * each pass, so it need not fit in memory. An iterable is read once, and kept in memory if the fit needs it again.
 */
export type TrainingSource =
  | AsyncIterable<ModelInput>
  | (Iterable<ModelInput> & Iterator<ModelInput>)
  | (() => Parts | ModelInput | PromiseLike<Parts | ModelInput>)
  | Scannable;

/** A model if the data is at hand, and else a promise of one. Untyped data, as from `JSON.parse`, counts as rows. */
export type Fitted<Data, M> = unknown extends Data ? M : Data extends ModelInput ? M : Promise<M>;

/** Is given each block of a pass. It may overwrite the columns, and must not keep them. */
export type Visitor = (block: Columns, firstRow: number) => void;

/** Yields a visitor for each pass, and is resumed with the number of rows. */
export type Passes<Result> = Generator<Visitor, Result, number>;

export interface Fit {
  /** The columns of each block. */
  readonly columns: readonly string[];
  readonly needsOnePass: boolean;
  readonly passes: Passes<Model>;
}

/** A block of a few dozen columns stays in the processor's cache. */
export const BLOCK_ROWS = 512;

/** `prepare` checks the arguments. `name` comes before every message. */
export function train<Data, M>(name: string, data: Data, prepare: () => Fit): Fitted<Data, M> {
  if (isInParts(data)) {
    const fitted = trainOnParts(data, prepare).catch((error: unknown) => {
      throw locate(name, error);
    });
    return fitted as Fitted<Data, M>;
  }
  return within(name, () => trainAtOnce(data, prepare())) as Fitted<Data, M>;
}

function isInParts(data: unknown): data is TrainingSource {
  return typeof data === 'function' || isIterable(data) || isScannable(data);
}

function isIterable(data: unknown): boolean {
  if (typeof data !== 'object' || data === null || Array.isArray(data) || isColumnar(data)) return false;
  return Symbol.asyncIterator in data || Symbol.iterator in data;
}

function isScannable(data: unknown): data is Scannable {
  return typeof (data as Partial<Scannable> | null | undefined)?.scan === 'function';
}

/** An array holds rows or batches. */
const partsOf = (table: unknown): unknown[] => (Array.isArray(table) && isColumnar(table[0]) ? table : [table]);

function trainAtOnce(data: unknown, { columns, passes }: Fit): Model {
  const parts = partsOf(data).map((part) => columnsOf(part, columns));
  let step = passes.next();
  while (!step.done) {
    const pass = new Pass(columns.length, step.value);
    for (const part of parts) pass.add(part);
    step = passes.next(pass.finish());
  }
  return checkModel(step.value);
}

async function trainOnParts(source: TrainingSource, prepare: () => Fit): Promise<Model> {
  const { columns, needsOnePass, passes } = prepare();
  const open = openerOf(source, columns);
  const kept: Columns[] | undefined = open || needsOnePass ? undefined : [];
  let rows: number | undefined;
  let step = passes.next();
  while (!step.done) {
    const pass = new Pass(columns.length, step.value);
    if (kept && rows !== undefined) kept.forEach((part) => pass.add(part));
    else {
      for await (const part of open ? await open() : (source as Parts)) {
        const read = columnsOf(part, columns, pass.rows);
        kept?.push(read);
        pass.add(read);
      }
    }
    if (pass.rows !== (rows ??= pass.rows)) throw changedRows(rows, pass.rows);
    step = passes.next(pass.finish());
  }
  return checkModel(step.value);
}

/** Undefined for a source that can be read only once. */
function openerOf(source: TrainingSource, columns: readonly string[]): (() => Parts | Promise<Parts>) | undefined {
  if (isScannable(source)) return () => source.scan({ columns: [...new Set(columns)] as never[] });
  if (typeof source !== 'function') return undefined;
  return async () => {
    const given = await source();
    return (isIterable(given) ? given : partsOf(given)) as Parts;
  };
}

function changedRows(before: number, now: number): OrcaError {
  const remedy = 'A function must start a new reading at each call, of rows that stay the same during the fit';
  return new OrcaError('INVALID_STATE', `the data had ${before} rows, and ${now} when it was read again. ${remedy}`);
}

class Pass {
  /** The rows added so far. */
  rows = 0;
  private readonly block: Columns;

  constructor(
    width: number,
    private readonly visit: Visitor,
  ) {
    this.block = Array.from({ length: width }, () => new Float64Array(BLOCK_ROWS));
  }

  add(part: Columns): void {
    for (let start = 0; start < part[0].length;) {
      const filled = this.rows % BLOCK_ROWS;
      const count = Math.min(BLOCK_ROWS - filled, part[0].length - start);
      this.block.forEach((column, i) => column.set(part[i].subarray(start, start + count), filled));
      start += count;
      this.rows += count;
      if (filled + count === BLOCK_ROWS) this.visit(this.block, this.rows - BLOCK_ROWS);
    }
  }

  finish(): number {
    if (this.rows === 0) throw new OrcaError('INVALID_VALUE', 'the data has no rows');
    const filled = this.rows % BLOCK_ROWS;
    const last = this.block.map((column) => column.subarray(0, filled));
    if (filled > 0) this.visit(last, this.rows - filled);
    return this.rows;
  }
}

/** One pass that gives all the rows, for a fit that needs them at once. */
export function* collect(check: Visitor): Passes<Columns> {
  const blocks: Columns[] = [];
  const rows = yield (block, firstRow) => {
    check(block, firstRow);
    blocks.push(block.map((column) => column.slice()));
  };
  return blocks[0].map((_, column) => {
    const values = new Float64Array(rows);
    blocks.forEach((block, i) => values.set(block[column], i * BLOCK_ROWS));
    return values;
  });
}
