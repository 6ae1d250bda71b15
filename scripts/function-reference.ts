// Writes docs/functions.md from the function definitions: `npm run docs:functions`.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import type { Family, FunctionDefinition } from '../src/formula/definition.js';
import { BUILT_IN_FUNCTIONS } from '../src/formula/functions/built-in.js';

export const REFERENCE_PATH = fileURLToPath(new URL('../docs/functions.md', import.meta.url));

const INTRODUCTION = `# Functions

<!-- Generated from src/formula/functions by \`npm run docs:functions\`. -->

Every built-in function. [Formulas](formulas.md) has the syntax and the rules for types and nulls. In a signature,
\`[k]\` is optional and \`k=1\` has a default. Windows, counts, flags and methods must be constants.`;

const SECTIONS: Record<Exclude<Family, 'user'>, [title: string, rules: string]> = {
  operator: [
    'Operators',
    'Each operator is also a function. A comparison is never null. Arithmetic also takes [arrays](formulas.md#arrays).',
  ],
  math: [
    'Mathematics',
    'A result that would be NaN or infinite is null. Each function also takes [arrays](formulas.md#arrays).',
  ],
  conditional: ['Conditions and nulls', 'Nothing short-circuits: a state function steps in both branches of `iif`.'],
  cast: [
    'Casts',
    `A floating value rounds to an integer, and a narrower integer wraps. Text gives its leading number, or null. The
temporal names are casts, not parts: \`month(t)\` is a MONTH, and \`monthOfYear(t)\` a number from 1 to 12.`,
  ],
  temporal: ['Dates and times', 'There are no time zones. The parts of a time are INT.'],
  text: [
    'Text',
    `A null text acts as \`""\`. Lengths and positions count characters from 0. They may be columns, and a null or negative
one gives null, as does padding beyond a million characters.`,
  ],
  row: ['Across a row', 'The arguments are taken in their common type, and an array gives all its elements.'],
  signal: [
    'Signals',
    `For array columns and the result of \`toArray\`. A transform gives DOUBLE arrays, or null for an array that is empty
or holds a null. [Signals](signal.md#in-formulas) has the definitions, and tells how a complex value behaves.`,
  ],
  aggregate: [
    'Aggregates',
    `For window engines, cross-sections, and the window and nearest joins. Nulls are skipped unless a function says
otherwise, and with two arguments a row is skipped when either is null. Too few values give null. \`sum\` of integers is
a LONG, counts and positions are INT, a function that picks a value keeps its type, and the rest are DOUBLE.
\`percentile\`, \`quantile\`, \`med\`, \`nunique\`, \`mode\`, \`toArray\` and \`rank\` keep the window's values; the others
keep a few numbers.`,
  ],
  moving: [
    'Moving windows',
    `Over the key's last \`window\` rows, 2 to 102,400, the current one included. The first \`window - 1\` rows give null.
With \`minPeriods\`, a row gives null when its window holds fewer values than that which are not null. Null rules and
types are those of the aggregates.`,
  ],
  cumulative: [
    'Cumulative windows',
    'Over all rows of the key so far. Null rules and types are those of the aggregates.',
  ],
  timeMoving: [
    'Time windows',
    `Over the key's rows so far with \`t - window < T <= t\`, where \`t\` is the current row's \`T\`. \`window\` is a count of
the unit of \`T\`, or a duration. A row whose \`T\` falls counts as being at the key's latest time, and one with a null
\`T\` gives null and joins no window.`,
  ],
  topN: [
    'Top N',
    `Over the first \`top\` rows when the window is ordered by \`S\`, least first if \`ascending\`. Rows with a null \`S\` are
left out. Of rows tied at the cut, \`tiesMethod\` keeps the \`"oldest"\`, the \`"latest"\` or \`"all"\`; its default differs
by function.`,
  ],
  taLib: [
    'TA-Lib style averages',
    'Leading nulls give null and do not count. From the first value on, the first `window - 1` rows give null.',
  ],
  ewm: [
    'Exponentially weighted',
    `Give exactly one of \`com\`, \`span\`, \`halfLife\` and \`alpha\`. Results equal those of pandas' \`ewm\`, so a null row
repeats the previous result.`,
  ],
  sequence: ['Earlier rows', 'Null rows count as rows.'],
};

function rowOf({ name, aliases = [], signature, summary }: FunctionDefinition): string {
  const also = aliases.map((alias) => ` Also named \`${alias}\`.`).join('');
  return `| \`${name}(${signature})\` | ${(summary + also).replaceAll('|', '\\|')} |`;
}

export async function functionReference(): Promise<string> {
  const sections = Object.entries(SECTIONS).map(([family, [title, rules]]) => {
    const rows = BUILT_IN_FUNCTIONS.filter((definition) => definition.family === family).map(rowOf);
    // Aligned columns would make every line as long as the longest summary.
    return [
      `## ${title}`,
      '',
      rules,
      '',
      '<!-- prettier-ignore -->',
      '| Function | Result |',
      '| --- | --- |',
      ...rows,
    ].join('\n');
  });
  return format([INTRODUCTION, ...sections].join('\n\n'), {
    ...(await resolveConfig(REFERENCE_PATH)),
    parser: 'markdown',
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(REFERENCE_PATH, await functionReference());
