/**
 * Finds the part of a loop over items that can take two items at once: whatever leads from input lanes to an output
 * lane through plain arithmetic alone, with no state, branch or call. It moves to a loop of its own.
 */
import { ACCESS_BYTES, type Local, type Operand, type PairedStep, type Statement } from './ir.js';
import { canPair } from './wasm/paired-opcodes.js';

export interface SplitLoop {
  readonly paired: PairedStep[];
  /** Empty when nothing is left to do one item at a time. */
  readonly single: Statement[];
}

/** `body` handles the item numbered `item`. It reads no lane that it writes. */
export function splitLoop(body: readonly Statement[], frame: Operand, item: Operand): SplitLoop {
  const steps = new StepFinder(body, frame, item);
  const stores = new Map<Statement, PairedStep>();
  for (const statement of body) {
    const step = steps.read(statement);
    if (step?.kind === 'store') stores.set(statement, step);
  }
  const single = body.filter((statement) => !stores.has(statement));
  const hasEffects = single.some(({ kind }) => kind !== 'compute' && kind !== 'load');
  return { paired: steps.leadingTo([...stores.values()]), single: hasEffects ? single : [] };
}

class StepFinder {
  /** By the id of the local that each gives, in the order of the loop. */
  private readonly steps = new Map<number, PairedStep>();
  /** The locals that hold `item * width`. */
  private readonly distances = new Map<number, number>();
  /** The locals that hold `frame + item * width`. */
  private readonly addresses = new Map<number, number>();
  private readonly variables: Set<number>;

  constructor(
    body: readonly Statement[],
    private readonly frame: Operand,
    private readonly item: Operand,
  ) {
    this.variables = variablesOf(body);
  }

  /** The statement as a paired step, if it can be one. */
  read(statement: Statement): PairedStep | undefined {
    const step = this.stepOf(statement);
    if (step && step.kind !== 'store') this.steps.set(step.target.id, step);
    return step;
  }

  /** The stores, after the steps that they need. */
  leadingTo(stores: readonly PairedStep[]): PairedStep[] {
    const needed = new Set(stores);
    const earlier = [...this.steps.values()];
    for (const step of [...stores, ...earlier.toReversed()]) {
      if (!needed.has(step)) continue;
      for (const operand of step.operands) if (operand.kind === 'local') needed.add(this.steps.get(operand.id)!);
    }
    return [...earlier.filter((step) => needed.has(step)), ...stores];
  }

  private stepOf(statement: Statement): PairedStep | undefined {
    if (statement.kind === 'compute') {
      const { target, operation, operands } = statement;
      if (this.variables.has(target.id)) return undefined;
      this.noteAddress(statement);
      return canPair(operation, operands[0].type) && this.arePaired(operands) ? statement : undefined;
    }
    if (statement.kind !== 'load' && statement.kind !== 'store') return undefined;
    const [address, ...operands] = statement.operands;
    const isLane = address.kind === 'local' && this.addresses.get(address.id) === ACCESS_BYTES[statement.access];
    return isLane && this.arePaired(operands) ? { ...statement, operands } : undefined;
  }

  private arePaired(operands: readonly Operand[]): boolean {
    return operands.every((operand) => operand.kind === 'constant' || this.steps.has(operand.id));
  }

  private noteAddress({ target, operation, operands: [a, b] }: Statement & { kind: 'compute' }): void {
    if (operation === 'mul' && a === this.item && b.kind === 'constant') this.distances.set(target.id, Number(b.value));
    const width = operation === 'add' && a === this.frame && b.kind === 'local' && this.distances.get(b.id);
    if (width) this.addresses.set(target.id, width);
  }
}

/** The locals that are given a value more than once. */
function variablesOf(body: readonly Statement[]): Set<number> {
  const [assigned, variables] = [new Set<number>(), new Set<number>()];
  const note = ({ id }: Local): unknown => (assigned.has(id) ? variables : assigned).add(id);
  const visit = (statement: Statement): void => {
    if (statement.kind === 'compute') note(statement.target);
    if (statement.kind === 'if') [...statement.then, ...statement.otherwise].forEach(visit);
    if (statement.kind === 'loop') statement.body.forEach(visit);
  };
  body.forEach(visit);
  return variables;
}
