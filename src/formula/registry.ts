import { OrcaError, show } from '../base/errors.js';
import type { FunctionDefinition } from './definition.js';
import { BUILT_IN_FUNCTIONS } from './functions/built-in.js';
import { UserFunction } from './user-functions.js';

const BUILT_IN = new Map(
  BUILT_IN_FUNCTIONS.flatMap((definition) =>
    [definition.name, ...(definition.aliases ?? [])].map((name) => [name, definition]),
  ),
);

/** The functions that one runtime's formulas can call. */
export class FunctionRegistry {
  private readonly own = new Map<string, UserFunction>();

  /** `found` is told of each user function that a formula names. */
  constructor(
    userFunctions: readonly unknown[] = [],
    private readonly found?: (func: UserFunction) => void,
  ) {
    for (const given of userFunctions) {
      if (!(given instanceof UserFunction)) {
        const makers = 'defineScalarFunction, defineStateFunction or defineAggregateFunction';
        throw new OrcaError(
          'INVALID_OPTION',
          `option functions holds ${show(given)}, which does not come from ${makers}`,
        );
      }
      if (this.own.has(given.name))
        throw new OrcaError('ALREADY_EXISTS', `two functions are named ${show(given.name)}`);
      this.own.set(given.name, given);
    }
  }

  get userFunctions(): UserFunction[] {
    return [...this.own.values()];
  }

  find(name: string): FunctionDefinition | undefined {
    const own = this.own.get(name);
    if (own) this.found?.(own);
    return own?.definition ?? BUILT_IN.get(name);
  }

  /** What operators and other functions call, whatever the user has defined. */
  builtIn(name: string): FunctionDefinition {
    const definition = BUILT_IN.get(name);
    if (!definition) throw new TypeError(`there is no built-in function ${name}`);
    return definition;
  }

  names(): string[] {
    return [...this.own.keys(), ...BUILT_IN.keys()];
  }
}
