import { z } from 'zod';
import { show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { cosines } from './cosines.js';
import { invalid, readMatrix, readVector, requireRoom, type Grid, type Matrix, type Vector } from './values.js';

/** Options of `secc`. Each has one number for each template. */
export interface SeccOptions {
  /** Delays, in samples. Column j moves down by the whole part of `max(moveout) - moveout[j]`, and zeros enter. */
  readonly moveout?: Vector;
  /** What each column is multiplied by. */
  readonly weight?: Vector;
}

const OPTIONS = optionsOf({ moveout: z.unknown().optional(), weight: z.unknown().optional() });

/**
 * Slides each column of `templates` along `data`. Cell (i, j) is the cosine between template j and the window that
 * starts at i, or null if either is all zeros. No mean is removed.
 *
 * `k` is DolphinDB's block size: any positive integer. It changes nothing, since the size follows from the templates.
 */
export function secc(data: Vector, templates: Matrix, k: number, options?: SeccOptions): (number | null)[][] {
  return within('secc', () => {
    const values = readVector('data', data);
    const grid = readMatrix('templates', templates);
    requireOption(Number.isInteger(k) && k > 0, `k is ${show(k)}: expected a positive integer`);
    if (grid.rows > values.length) {
      throw invalid(
        `templates has ${grid.rows} rows, but data has only ${values.length} values. Each column is a template`,
      );
    }
    const rows = values.length - grid.rows + 1;
    requireRoom('the result would have', rows * grid.columns);
    const given = parseOptions(OPTIONS, options);
    const weights = perTemplate('weight', given.weight, grid, 1);
    const delays = perTemplate('moveout', given.moveout, grid, 0);
    const longest = delays.reduce((a, b) => Math.max(a, b));
    const shifts = delays.map((delay) => Math.trunc(longest - delay));
    const columns = cosines(values, columnsOf(grid));
    return Array.from({ length: rows }, (_, i) =>
      columns.map((column, j) => {
        const cosine = i < shifts[j] ? 0 : column[i - shifts[j]];
        return Number.isNaN(cosine) ? null : cosine * weights[j] + 0;
      }),
    );
  });
}

function perTemplate(name: string, given: unknown, { columns }: Grid, fallback: number): Float64Array {
  if (given === undefined) return new Float64Array(columns).fill(fallback);
  const values = readVector(`option ${name}`, given);
  requireOption(values.length === columns, `option ${name} has ${values.length} values, for ${columns} template(s)`);
  return values;
}

function columnsOf({ re, rows, columns }: Grid): Float64Array[] {
  return Array.from({ length: columns }, (_, j) => new Float64Array(rows).map((_, i) => re[i * columns + j]));
}
