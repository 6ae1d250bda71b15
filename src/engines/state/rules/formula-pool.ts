/**
 * Many small formulas, of which a batch uses a few. Evaluating costs what is asked for, whatever the pool holds.
 *
 * Formulas are numbered as they are added, and a number is never used again. Once the pool `isWasteful`, its owner
 * adds the remaining formulas to a new pool, in the same order, and moves their state with `save` and `load`.
 */
import { OrcaError } from '../../../base/errors.js';
import { takeColumn } from '../../../data/column-rows.js';
import type { Column } from '../../../data/column.js';
import { gather } from '../../../data/gather.js';
import { Heap } from '../../../kernel/memory/heap.js';
import { SharedKernel, type SavedKernel } from './shared-kernel.js';
import type { Formula } from './template.js';

/** A small pool is not rebuilt at every other change. */
const TOLERATED_RELEASES = 64;
/** A formula's text, its constants, and its entries in the pool and in its owner's tables. */
const BYTES_PER_FORMULA = 256;

/** Gives one of the engine's columns, with a row for each of these positions in the list of formulas. */
export type ColumnReader = (column: number, positions: Int32Array) => Column;

/**
 * One entry for each kernel of a pool that holds just the remaining formulas. It goes by position, since a template's
 * key spells out how functions are built, which a later release may change.
 */
export type SavedPool = readonly (SavedKernel | undefined)[];

/** A stretch of the sorted formulas that belongs to one kernel. */
interface KernelRun {
  readonly kernel: number;
  start: number;
  end: number;
}

export class FormulaPool {
  private readonly heap = new Heap();
  private readonly kernels: SharedKernel[] = [];
  private readonly kernelOfKey = new Map<string, number>();
  /** By formula. */
  private readonly kernelOf: number[] = [];
  private readonly memberOf: number[] = [];
  /** By kernel, and all zero between calls. */
  private readonly tally: number[] = [];
  private releases = 0;

  get isWasteful(): boolean {
    return this.releases > Math.max(TOLERATED_RELEASES, this.kernelOf.length / 2);
  }

  get byteLength(): number {
    return this.heap.byteLength + BYTES_PER_FORMULA * this.kernelOf.length;
  }

  /** Gives the formula's number. Its state starts empty. */
  add({ template, constants }: Formula): number {
    let kernel = this.kernelOfKey.get(template.key);
    if (kernel === undefined) {
      kernel = this.kernels.push(new SharedKernel(this.heap, template)) - 1;
      this.kernelOfKey.set(template.key, kernel);
      this.tally.push(0);
    }
    this.memberOf.push(this.kernels[kernel].add(constants));
    return this.kernelOf.push(kernel) - 1;
  }

  release(formula: number): void {
    this.kernels[this.kernelOf[formula]].release(this.memberOf[formula]);
    this.releases++;
  }

  /** One result for each listed formula. One that is listed several times steps its state in that order. */
  evaluate(formulas: Int32Array, read: ColumnReader): Float64Array {
    const { runs, positions, members } = this.sortByKernel(formulas);
    const results = new Float64Array(formulas.length);
    for (const { kernel, start, end } of runs) {
      const own = positions.subarray(start, end);
      const values = this.kernels[kernel].run(members.subarray(start, end), (column) => read(column, own));
      for (let i = 0; i < own.length; i++) results[own[i]] = values[i];
    }
    return results;
  }

  save(): SavedPool {
    const { kernels, kernelOf, memberOf } = this;
    const inUse = new Set(kernelOf.filter((kernel, formula) => kernels[kernel].has(memberOf[formula])));
    return Array.from(inUse, (kernel) => kernels[kernel].save());
  }

  load(saved: SavedPool): void {
    const states = [...saved.values()];
    if (states.length !== this.kernels.length) {
      throw new OrcaError('INCOMPATIBLE_STATE', 'the saved state was written by other rules than these');
    }
    states.forEach((state, kernel) => state && this.kernels[kernel].load(state));
  }

  /** A stable counting sort, over only the kernels that occur. */
  private sortByKernel(formulas: Int32Array): { runs: KernelRun[]; positions: Int32Array; members: Int32Array } {
    const { kernelOf, memberOf, tally } = this;
    const { length } = formulas;
    const runs: KernelRun[] = [];
    for (let i = 0; i < length; i++) {
      const kernel = kernelOf[formulas[i]];
      if (tally[kernel]++ === 0) runs.push({ kernel, start: 0, end: 0 });
    }
    let start = 0;
    for (const run of runs) {
      run.start = start;
      run.end = start += tally[run.kernel];
      tally[run.kernel] = run.start;
    }
    const positions = new Int32Array(length);
    const members = new Int32Array(length);
    for (let i = 0; i < length; i++) {
      const at = tally[kernelOf[formulas[i]]]++;
      positions[at] = i;
      members[at] = memberOf[formulas[i]];
    }
    for (const { kernel } of runs) tally[kernel] = 0;
    return { runs, positions, members };
  }
}

/** Reads input columns, where `rows` has the input row for each listed formula. */
export function rowReader(columns: readonly Column[], rows: Int32Array): ColumnReader {
  return (column, positions) =>
    takeColumn(columns[column], positions.length === rows.length ? rows : gather(rows, positions));
}
