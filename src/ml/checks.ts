/** What every fit asks of its arguments and its rows. */
import { OrcaError, show } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import { cellPlace } from '../data/parse-value.js';
import { firstNull, type Columns } from '../scoring/features.js';

/** Memory grows with the square of the features in a linear model, and with the classes in a classifier. */
const MOST_FEATURES = 4096;
export const MOST_CLASSES = 4096;

/** The feature names as a list, once they and the target's name are known to be sound. */
export function featureNames(yColName: unknown, xColNames: unknown): string[] {
  const isName = (name: unknown): name is string => typeof name === 'string' && name !== '';
  requireOption(isName(yColName), `yColName is the name of a column, not ${show(yColName)}`);
  const names = [xColNames].flat();
  const areNames = names.length > 0 && names.every(isName);
  requireOption(areNames, `xColNames is the name of a column or an array of them, not ${show(xColNames)}`);
  if (names.length > MOST_FEATURES) {
    throw new OrcaError('LIMIT_EXCEEDED', `${names.length} features are more than the limit of ${MOST_FEATURES}`);
  }
  const lower = names.map((name) => name.toLowerCase());
  const repeated = names.find((_, i) => lower.indexOf(lower[i]) < i);
  requireOption(repeated === undefined, `xColNames has ${show(repeated)} twice`);
  return names;
}

export function badCell(row: number, column: string, fault: string): OrcaError {
  return new OrcaError('INVALID_VALUE', `${cellPlace(row, column)}: ${fault}`);
}

export function requireNoNull(block: Columns, names: readonly string[], firstRow: number): void {
  block.forEach((values, column) => {
    const row = firstNull(values);
    if (row >= 0) throw badCell(firstRow + row, names[column], 'it is null. Leave out such rows, or fill them first');
  });
}

export function requireLabels(labels: Float64Array, name: string, numClasses: number, firstRow: number): void {
  const row = labels.findIndex((label) => !(Number.isInteger(label) && label >= 0 && label < numClasses));
  if (row < 0) return;
  const rule = `with numClasses ${numClasses}, a label is a whole number from 0 to ${numClasses - 1}`;
  throw badCell(firstRow + row, name, `it is ${labels[row]}, and ${rule}`);
}

export function requireFinite(values: ArrayLike<number>): void {
  for (let i = 0; i < values.length; i++) {
    if (!Number.isFinite(values[i])) {
      throw new OrcaError('INVALID_VALUE', 'the arithmetic overflows. Scale the columns to smaller numbers');
    }
  }
}
