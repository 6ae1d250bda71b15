/** The order in which a stateless engine visits its rules. */
import { OrcaError, show } from '../../../base/errors.js';
import type { CellRule } from './cell-rules.js';

const SHOWN_CELLS = 8;

export interface OrderedRule {
  readonly rule: CellRule;
  /** Greater than that of every rule that it depends on, so rules of one level can run together. */
  readonly level: number;
}

/** Again and again, takes the first rule that depends on no rule not yet taken. */
export function orderRules(rules: readonly CellRule[]): OrderedRule[] {
  const needs = dependenciesOf(rules);
  const dependents = rules.map((): number[] => []);
  needs.forEach((others, rule) => others.forEach((other) => dependents[other].push(rule)));
  const waitsFor = needs.map(({ length }) => length);
  const levels = new Int32Array(rules.length);
  // Rising numbers are a heap as they stand.
  const ready = [...rules.keys()].filter((rule) => waitsFor[rule] === 0);
  const ordered: OrderedRule[] = [];
  while (ready.length > 0) {
    const taken = popLeast(ready);
    ordered.push({ rule: rules[taken], level: levels[taken] });
    for (const rule of dependents[taken]) {
      levels[rule] = Math.max(levels[rule], levels[taken] + 1);
      if (--waitsFor[rule] === 0) pushInto(ready, rule);
    }
  }
  if (ordered.length === rules.length) return ordered;
  const cells = findCycle(needs, waitsFor).map((rule) => show(rules[rule].cell));
  const shown = cells.length > SHOWN_CELLS ? [...cells.slice(0, SHOWN_CELLS), '...'] : cells;
  throw new OrcaError('INVALID_OPTION', `the rules form a cycle: ${[...shown, cells[0]].join(' depends on ')}`);
}

/** For each rule, the rules whose cells it reads or is triggered by. */
function dependenciesOf(rules: readonly CellRule[]): number[][] {
  const ruleOfCell = new Map<string, number>();
  rules.forEach(({ cell }, rule) => {
    if (ruleOfCell.has(cell)) throw new OrcaError('ALREADY_EXISTS', `two rules set the cell ${show(cell)}`);
    ruleOfCell.set(cell, rule);
  });
  return rules.map(({ reads, triggerOn }) =>
    (triggerOn === undefined ? reads : [...reads, triggerOn])
      .map((cell) => ruleOfCell.get(cell))
      .filter((rule) => rule !== undefined),
  );
}

/** Every rule that still waits depends on another that does, so following them comes round. */
function findCycle(needs: readonly number[][], waitsFor: readonly number[]): number[] {
  const path = new Set<number>();
  let rule = waitsFor.findIndex((count) => count > 0);
  while (!path.has(rule)) {
    path.add(rule);
    rule = needs[rule].find((other) => waitsFor[other] > 0)!;
  }
  const walked = [...path];
  return walked.slice(walked.indexOf(rule));
}

function pushInto(heap: number[], value: number): void {
  let at = heap.length;
  for (; at > 0 && heap[(at - 1) >> 1] > value; at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
  heap[at] = value;
}

function popLeast(heap: number[]): number {
  const [least] = heap;
  const last = heap.pop()!;
  let at = 0;
  for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && heap[child + 1] < heap[child]) child++;
    if (heap[child] >= last) break;
    heap[at] = heap[child];
  }
  if (heap.length > 0) heap[at] = last;
  return least;
}
