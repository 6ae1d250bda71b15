/** The operators from the loosest to the tightest, each with the function that it stands for. */
const LEVELS: readonly Readonly<Record<string, string>>[] = [
  { '||': 'or__', or: 'or', xor: 'xor' },
  { '&&': 'and' },
  {
    '<': 'lt',
    '<=': 'le',
    '>': 'gt',
    '>=': 'ge',
    '==': 'eq',
    '!=': 'ne',
    '<>': 'ne',
    in: 'in',
    between: 'between',
    like: 'like',
  },
  { '|': 'bitOr' },
  { '^': 'bitXor' },
  { '&': 'bitAnd' },
  { '<<': 'lshift', '>>': 'rshift' },
  { '+': 'add', '-': 'sub' },
  { '*': 'mul', '/': 'div', '\\': 'ratio', '%': 'mod', $: 'cast' },
  { ':': ':', '..': '..' },
];

export interface Operator {
  readonly name: string;
  readonly level: number;
}

/** By sign, and by function name, which also works between its operands. */
export const OPERATORS: ReadonlyMap<string, Operator> = new Map(
  LEVELS.flatMap((signs, level) =>
    Object.entries(signs).flatMap(([sign, name]) => [sign, name].map((key) => [key, { name, level }] as const)),
  ),
);

/** `a < b <= c` is `a < b && b <= c`. */
export const CHAINING = new Set(['lt', 'le', 'gt', 'ge', 'eq', 'ne']);
