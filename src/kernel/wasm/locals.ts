/**
 * Gives the program's many short-lived locals few WebAssembly ones. A function may have 50,000, and the time that it
 * takes to compile grows with their number times the number of its branches.
 */
import type { Local, NumberType, PairedStep, Signature, Statement } from '../ir.js';

export interface LocalPlan {
  /** By the local's id. */
  readonly indexes: readonly number[];
  /** Of the locals after the parameters. */
  readonly types: readonly NumberType[];
}

interface Lifetime {
  readonly local: Local;
  readonly start: number;
  /** How many loops enclose its first assignment. */
  readonly depth: number;
  end: number;
}

type Step = Statement | PairedStep;

export function planLocals({ body, parameters }: Pick<Signature, 'parameters'> & { body: readonly Step[] }): LocalPlan {
  const parameterCount = parameters.length;
  const indexes = Array.from({ length: parameterCount }, (_, index) => index);
  const types: NumberType[] = [];
  const free: Record<NumberType, number[]> = { i32: [], i64: [], f64: [] };
  const byStart = lifetimesOf(body, parameterCount);
  const byEnd = byStart.toSorted((a, b) => a.end - b.end);
  let ended = 0;
  for (const { local, start } of byStart) {
    for (; byEnd[ended].end < start; ended++) free[byEnd[ended].local.type].push(indexes[byEnd[ended].local.id]);
    indexes[local.id] = free[local.type].pop() ?? parameterCount + types.push(local.type) - 1;
  }
  return { indexes, types };
}

function lifetimesOf(body: readonly Step[], parameterCount: number): Lifetime[] {
  const lifetimes = new Map<number, Lifetime>();
  /** For each open loop, the locals from outside it that it uses: they must last through every round. */
  const loops: Lifetime[][] = [];
  let time = 0;

  const touch = (local: Local): void => {
    if (local.id < parameterCount) return;
    const lifetime = lifetimes.get(local.id) ?? { local, start: time, depth: loops.length, end: time };
    lifetimes.set(local.id, lifetime);
    lifetime.end = time;
    loops.at(lifetime.depth)?.push(lifetime);
  };
  const visit = (statement: Step): void => {
    time++;
    if ('operands' in statement) for (const operand of statement.operands) if (operand.kind === 'local') touch(operand);
    if ('target' in statement && statement.target) touch(statement.target);
    if (statement.kind === 'if') [...statement.then, ...statement.otherwise].forEach(visit);
    if (statement.kind !== 'loop') return;
    loops.push([]);
    statement.body.forEach(visit);
    for (const lifetime of loops.pop()!) lifetime.end = time;
  };

  body.forEach(visit);
  return [...lifetimes.values()];
}
