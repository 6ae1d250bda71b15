import type { BoundaryDays } from '../data/temporal/boundary-days.js';
import type { Call } from './bind/call.js';
import type { Node } from './node.js';

/** A section of the function reference. */
export type Family =
  | 'operator'
  | 'math'
  | 'conditional'
  | 'cast'
  | 'temporal'
  | 'text'
  | 'row'
  | 'signal'
  | 'aggregate'
  | 'moving'
  | 'cumulative'
  | 'timeMoving'
  | 'topN'
  | 'taLib'
  | 'ewm'
  | 'sequence'
  | 'user';

/** All there is to know of a function. Engines, checkpoints and the reference all draw on this. */
export interface FunctionDefinition {
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly family: Family;
  /** Such as `X, window, biased=true, [minPeriods]`. A last parameter `args...` takes all further arguments. */
  readonly signature: string;
  /** Further names by which an argument may be given, each with the parameter that it stands for. */
  readonly parameterAliases?: Readonly<Record<string, string>>;
  /** One or two sentences for the reference. */
  readonly summary: string;
  /** Set on a user's calendar, which rules and units can then name. */
  readonly tradingDays?: BoundaryDays;
  /** Checks one call's arguments and gives its node, or one node for each of several results. */
  bind(call: Call): Node | Node[];
}

type Define = (
  name: string,
  signature: string,
  summary: string,
  bind: FunctionDefinition['bind'],
) => FunctionDefinition;

/** A short way to write the definitions of one family. */
export function definitionsOf(family: Family): Define {
  return (name, signature, summary, bind) => ({ name, family, signature, summary, bind });
}
