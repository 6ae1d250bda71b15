/** The client checks its few options without zod, which a browser would have to load, and which tries `eval`. */
import { OrcaError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';

export type Rule = readonly [expected: string, test: (value: unknown) => boolean];

/** A timer cannot wait longer. */
export const LONGEST_WAIT = 2 ** 31 - 1;

/** Options whose values may hold a token, and so are never shown. */
const SECRET = ['token', 'backupSites'];

export const TEXT: Rule = ['text', (value) => typeof value === 'string' && value !== ''];
/** What a header can carry. */
export const PLAIN_TEXT: Rule = [
  'ASCII text without spaces',
  (value) => typeof value === 'string' && /^[!-~]+$/.test(value),
];
export const FLAG: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const FUNCTION: Rule = ['a function', (value) => typeof value === 'function'];
export const SIGNAL: Rule = ['an AbortSignal', (value) => value instanceof AbortSignal];
export const CHECKED_BY_SERVER: Rule = ['', () => true];

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): Rule {
  const range = most < Number.MAX_SAFE_INTEGER ? `from ${least} to ${most}` : `of at least ${least}`;
  return [`a whole number ${range}`, (value) => Number.isInteger(value) && +value! >= least && +value! <= most];
}

export function checkOptions<Options extends object>(
  place: string,
  options: Options | undefined,
  rules: Readonly<Record<keyof Options, Rule>>,
): Partial<Options> {
  const refuse = (problem: string): OrcaError => new OrcaError('INVALID_OPTION', `${place}: ${problem}`);
  if (options === undefined) return {};
  if (typeof options !== 'object' || options === null) throw refuse(`options is ${show(options)}: expected an object`);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) throw refuse(`unknown option ${show(name)}. ${suggest(name, Object.keys(rules))}`);
    const [expected, test] = rules[name as keyof Options];
    if (value === undefined || test(value)) continue;
    throw refuse(`option ${name}${SECRET.includes(name) ? '' : ` is ${show(value)}`}: expected ${expected}`);
  }
  return options;
}
