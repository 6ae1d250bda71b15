/**
 * Writes a kernel step by step. The callbacks of `if`, `while` and `for` run once, while the kernel is being written:
 * TypeScript's own `if` chooses what code there is, and `k.if` chooses at run time.
 */
import type { Scalar } from '../data/types.js';
import { Expr, Place, type Scope, type Term } from './expr.js';
import { loadedType } from './ir.js';
import type { Access, Callee, HostFunction, Local, NumberType, Operand, Operation } from './ir.js';
import type { PairedLoop, Procedure, Program, Statement } from './ir.js';
import type { Heap } from './memory/heap.js';
import { splitLoop } from './pairing.js';

/** What WebAssembly engines accept in one call. */
const MOST_HOST_ARGUMENTS = 1000;

interface Block extends Scope {
  readonly statements: Statement[];
}

/** Code that is written once, and called from several places of a kernel or from TypeScript. */
export interface Routine {
  readonly index: number;
  /** Calls it for its effects. */
  perform(...args: Term[]): void;
  /** Calls one that has a result. */
  call(...args: Term[]): Expr;
}

export class KernelBuilder {
  /** The address of the working area through which columns pass in and out. */
  readonly frame: Expr;
  /** How many items this call of the kernel handles. */
  readonly count: Expr;
  /** The size of the working area. */
  frameBytes = 0;
  /** Text, bytes and arrays that the kernel mentions, with the place in the working area for each one's handle. */
  readonly literals: { readonly offset: number; readonly value: Scalar }[] = [];
  private block: Block = { isOpen: true, statements: [] };
  private localCount = 0;
  private readonly hosts: HostFunction[] = [];
  private readonly routines: (Procedure | PairedLoop)[] = [];

  constructor(readonly heap: Heap) {
    this.frame = new Expr(this, this.newLocal('i32'));
    this.count = new Expr(this, this.newLocal('i32'));
  }

  finish(): Program {
    const loop: Procedure = { parameters: ['i32', 'i32'], result: undefined, body: this.block.statements };
    return { procedures: [...this.routines, loop], hosts: this.hosts };
  }

  i32(value: number): Expr {
    return this.constant('i32', value);
  }

  i64(value: number | bigint): Expr {
    return this.constant('i64', value);
  }

  f64(value: number): Expr {
    return this.constant('f64', value);
  }

  constant(type: NumberType, value: number | bigint): Expr {
    if (type === 'i32' && Number(value) !== (Number(value) | 0)) throw new TypeError(`kernel: ${value} is no i32`);
    return new Expr(this, { kind: 'constant', type, value: type === 'i64' ? BigInt(value) : Number(value) });
  }

  /** The handle of a text, bytes or an array. */
  literal(value: Scalar): Expr {
    const offset = this.reserve(4);
    this.literals.push({ offset, value });
    return this.memory('i32', this.frame, offset).get();
  }

  /** Sets bytes of the working area aside, and gives their offset in it. */
  reserve(bytes: number): number {
    const offset = this.frameBytes;
    this.frameBytes += 8 * Math.ceil(bytes / 8);
    return offset;
  }

  /** A number that can change, and that carries a result out of an `if` or a loop. */
  variable(initial: Expr): Place {
    const holder = this.compute('move', initial.type, [initial]);
    return new Place(
      () => this.compute('move', holder.type, [holder]),
      (value) => {
        const operands = [this.use(this.typed(holder.type, value))];
        this.emit({ kind: 'compute', target: this.use(holder) as Local, operation: 'move', operands });
      },
    );
  }

  /** The number at `address + offset`. */
  memory(access: Access, address: Expr, offset = 0): Place {
    const type = loadedType(access);
    return new Place(
      () => this.define(type, (target) => ({ kind: 'load', target, access, offset, operands: [this.use(address)] })),
      (value) =>
        this.emit({ kind: 'store', access, offset, operands: [this.use(address), this.use(this.typed(type, value))] }),
    );
  }

  if(condition: Expr, then: () => unknown, otherwise?: () => unknown): void {
    const operands: [Operand] = [this.use(this.typed('i32', condition))];
    this.emit({ kind: 'if', operands, then: this.nest(then), otherwise: otherwise ? this.nest(otherwise) : [] });
  }

  /** Repeats the body until a `breakIf` in it holds. */
  loop(body: () => unknown): void {
    this.emit({ kind: 'loop', body: this.nest(body) });
  }

  while(condition: () => Expr, body: () => unknown): void {
    this.loop(() => {
      this.breakIf(condition().not());
      body();
    });
  }

  /** Counts an i32 from `start` up to, and not including, `end`. */
  for(start: Term, end: Term, body: (index: Expr) => unknown): void {
    const index = this.variable(this.typed('i32', start));
    this.while(
      () => index.get().lt(end),
      () => {
        body(index.get());
        index.increase(1);
      },
    );
  }

  /** Handles each of the call's items. What needs only lanes and arithmetic is done first, for two items at a time. */
  forEachItem(body: (item: Expr) => unknown): void {
    const index = this.newLocal('i32');
    const statements = this.nest(() => body(new Expr(this, index, this.block)));
    const { paired, single } = splitLoop(statements, this.frame.operand, index);
    if (paired.length > 0) {
      const routine = this.routines.push({ parameters: ['i32', 'i32'], result: undefined, steps: paired }) - 1;
      this.emit(this.callOf({ list: 'procedures', index: routine }, undefined, [this.frame, this.count]));
    }
    if (single.length === 0) return;
    this.for(0, this.count, (item) => {
      this.emit({ kind: 'compute', target: index, operation: 'move', operands: [item.operand] });
      for (const statement of single) this.emit(statement);
    });
  }

  /** Leaves the innermost loop. */
  breakIf(condition: Expr): void {
    this.if(condition, () => this.emit({ kind: 'break' }));
  }

  /** Calls a TypeScript function on bare numbers. For column values, with their nulls, see `callHost`. */
  call(result: NumberType, run: HostFunction['run'], args: readonly Expr[]): Expr {
    return this.define(result, (target) => this.hostCall(target, run, args));
  }

  /** The same, for a function without a result. */
  perform(run: HostFunction['run'], args: readonly Expr[]): void {
    this.emit(this.hostCall(undefined, run, args));
  }

  /** `write` may use its arguments, constants and `frame`, but no other number from outside. It may give a result. */
  routine(parameters: readonly NumberType[], write: (...args: Expr[]) => Expr | void): Routine {
    const { localCount } = this;
    this.localCount = 1;
    let result: NumberType | undefined;
    const body = this.nest(() => {
      const value = write(...parameters.map((type) => new Expr(this, this.newLocal(type), this.block)));
      if (!value) return;
      result = value.type;
      this.emit({ kind: 'return', operands: [this.use(value)] });
    });
    this.localCount = localCount;
    const index = this.routines.push({ parameters: ['i32', ...parameters], result, body }) - 1;
    const callWith = (args: readonly Term[], target: Local | undefined): Statement => {
      const typed = parameters.map((type, i) => this.typed(type, args[i]));
      return this.callOf({ list: 'procedures', index }, target, [this.frame, ...typed]);
    };
    return {
      index,
      perform: (...args) => this.emit(callWith(args, result && this.newLocal(result))),
      call: (...args) => this.define(result!, (target) => callWith(args, target)),
    };
  }

  compute(operation: Operation, result: NumberType, args: readonly Expr[]): Expr {
    const operands = args.map((arg) => this.use(arg));
    return this.define(result, (target) => ({ kind: 'compute', target, operation, operands }));
  }

  /** The term as an `Expr` of that type. Nothing is converted silently. */
  typed(type: NumberType, term: Term): Expr {
    if (!(term instanceof Expr)) return this.constant(type, term);
    if (term.type !== type) throw new TypeError(`kernel: expected ${type}, got ${term.type}`);
    return term;
  }

  private hostCall(target: Local | undefined, run: HostFunction['run'], args: readonly Expr[]): Statement {
    if (args.length > MOST_HOST_ARGUMENTS) {
      // The first ones cross in a call of their own, and wait for the rest.
      let first: never[] = [];
      this.perform((...numbers) => void (first = numbers), args.slice(0, MOST_HOST_ARGUMENTS));
      return this.hostCall(target, (...rest) => run(...first, ...rest), args.slice(MOST_HOST_ARGUMENTS));
    }
    const index = this.hosts.push({ parameters: args.map(({ type }) => type), result: target?.type, run }) - 1;
    return this.callOf({ list: 'hosts', index }, target, args);
  }

  private callOf(callee: Callee, target: Local | undefined, args: readonly Expr[]): Statement {
    return { kind: 'call', target, callee, operands: args.map((arg) => this.use(arg)) };
  }

  private define(type: NumberType, statement: (target: Local) => Statement): Expr {
    const target = this.newLocal(type);
    this.emit(statement(target));
    return new Expr(this, target, this.block);
  }

  private use({ scope, operand }: Expr): Operand {
    if (scope && !scope.isOpen) throw new TypeError('kernel: a number is used after its block; keep it in a variable');
    return operand;
  }

  private nest(write: () => unknown): Statement[] {
    const outer = this.block;
    const inner: Block = { isOpen: true, statements: [] };
    this.block = inner;
    write();
    inner.isOpen = false;
    this.block = outer;
    return inner.statements;
  }

  private emit(statement: Statement): void {
    this.block.statements.push(statement);
  }

  private newLocal(type: NumberType): Local {
    return { kind: 'local', type, id: this.localCount++ };
  }
}
