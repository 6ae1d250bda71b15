import { OrcaError, show } from '../../base/errors.js';

/** The opcodes of protocol 0 that a list of names is made of: those with a line as argument, then those without. */
const OPCODE = /([VSILFpg])(.*)\n|[(ltaN.]/gy;

/** The strings and numbers of a pickled list, in order and as text. The pickle is only read, never run. */
export function pickledNames(pickle: string): string[] {
  const names: string[] = [];
  const memo = new Map<string, string | undefined>();
  let top: string | undefined;
  let length = 0;
  for (const [whole, opcode, argument] of pickle.matchAll(OPCODE)) {
    length += whole.length;
    if (opcode === 'p') memo.set(argument, top);
    else {
      top = opcode === 'g' ? memo.get(argument) : opcode && literal(opcode, argument);
      if (top !== undefined) names.push(top);
    }
  }
  if (length === pickle.length) return names;
  throw new OrcaError('INVALID_SCHEMA', `the frame's column names are not plain text or numbers: ${show(pickle)}`);
}

function literal(opcode: string, argument: string): string {
  if (opcode === 'S') return argument.slice(1, -1);
  if (opcode !== 'V') return argument.replace(/L$/, '');
  return argument.replace(/\\u(\w{4})|\\U(\w{8})/g, (_, short?: string, long?: string) =>
    String.fromCodePoint(parseInt(short ?? long!, 16)),
  );
}
