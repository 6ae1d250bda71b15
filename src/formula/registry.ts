export class FunctionRegistry {
  constructor(readonly userFunctions: readonly unknown[] = []) {}
}
