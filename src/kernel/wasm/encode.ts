/** Turns a procedure into the body of a WebAssembly function. */
import { ACCESS_BYTES, type Access, type Operand, type Procedure, type Statement } from '../ir.js';
import { float64, list, signed, unsigned } from './bytes.js';
import { planLocals, type LocalPlan } from './locals.js';
import { CONSTANT, LOAD, OP, OPERATIONS, STORE, VALUE_TYPE } from './opcodes.js';

/** Functions are numbered with the hosts first. */
export function encodeFunction(procedure: Procedure, hostCount: number): number[] {
  const locals = planLocals(procedure);
  const encoder = new Encoder(locals, hostCount);
  encoder.put(list(locals.types.map((type) => [1, VALUE_TYPE[type]])));
  encoder.block(procedure.body, 0);
  encoder.put([OP.end]);
  return encoder.bytes;
}

class Encoder {
  readonly bytes: number[] = [];

  constructor(
    private readonly locals: LocalPlan,
    private readonly hostCount: number,
  ) {}

  put(bytes: readonly number[]): void {
    for (const byte of bytes) this.bytes.push(byte);
  }

  /** `toExit` counts the labels between here and the end of the innermost loop. */
  block(statements: readonly Statement[], toExit: number): void {
    for (const statement of statements) {
      if ('operands' in statement) statement.operands.forEach((operand) => this.push(operand));
      this.instruction(statement, toExit);
      if ('target' in statement && statement.target) {
        this.put([OP.setLocal, ...unsigned(this.locals.indexes[statement.target.id])]);
      }
    }
  }

  private instruction(statement: Statement, toExit: number): void {
    switch (statement.kind) {
      case 'compute': {
        const { type } = statement.operands[0];
        const instructions = OPERATIONS[statement.operation][type];
        if (!instructions) throw new TypeError(`kernel: ${type} has no ${statement.operation}`);
        return this.put(instructions);
      }
      case 'load':
        this.access(LOAD, statement);
        return this.put(statement.access === 'f32' ? [OP.promote] : []);
      case 'store':
        this.put(statement.access === 'f32' ? [OP.demote] : []);
        return this.access(STORE, statement);
      case 'call': {
        const { list, index } = statement.callee;
        return this.put([OP.call, ...unsigned(list === 'hosts' ? index : this.hostCount + index)]);
      }
      case 'return':
        return this.put([OP.return]);
      case 'if':
        this.put([OP.if, OP.noResult]);
        this.block(statement.then, toExit + 1);
        if (statement.otherwise.length > 0) this.put([OP.else]);
        this.block(statement.otherwise, toExit + 1);
        return this.put([OP.end]);
      case 'loop':
        this.put([OP.block, OP.noResult, OP.loop, OP.noResult]);
        this.block(statement.body, 1);
        return this.put([OP.branch, 0, OP.end, OP.end]);
      case 'break':
        return this.put([OP.branch, ...unsigned(toExit)]);
    }
  }

  private access(opcodes: Record<Access, number>, { access, offset }: { access: Access; offset: number }): void {
    this.put([opcodes[access], Math.log2(ACCESS_BYTES[access]), ...unsigned(offset)]);
  }

  private push(operand: Operand): void {
    if (operand.kind === 'local') return this.put([OP.getLocal, ...unsigned(this.locals.indexes[operand.id])]);
    this.put(constantCode(operand));
  }
}

export function constantCode({ type, value }: Operand & { kind: 'constant' }): number[] {
  return [CONSTANT[type], ...(type === 'f64' ? float64(Number(value)) : signed(BigInt(value)))];
}
