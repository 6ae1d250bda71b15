/**
 * Shares tasks out so that any two workers differ by at most one, both in each stage and in all, and otherwise leaves
 * each where it is. A task that moves goes in two rounds: first its holder is told to let go, and nobody gets it. Once
 * the holder has saved it and joined again, the worker that awaits it does.
 */

/** What a worker says when it joins. Tasks are given by id. */
export interface Claim {
  readonly name: string;
  /** Of the assignment that it acts on. Of two that hold one task, the one that was told later has it. */
  readonly generation: number;
  readonly held: readonly number[];
  readonly awaited: readonly number[];
  /** Those whose state it has on its disk. */
  readonly copied: readonly number[];
}

export interface Share {
  readonly name: string;
  readonly tasks: readonly number[];
  readonly awaited: readonly number[];
}

/** `stages` holds the stage of each task. */
export function assign(stages: readonly number[], claims: readonly Claim[]): Share[] {
  const claimant = (list: 'held' | 'awaited' | 'copied'): Map<number, number> => {
    const latestLast = [...claims.keys()].sort((a, b) => claims[a].generation - claims[b].generation);
    return new Map(latestLast.flatMap((worker) => claims[worker][list].map((task) => [task, worker])));
  };
  const [holders, awaiting, copying] = [claimant('held'), claimant('awaited'), claimant('copied')];
  const board = new Board(stages, claims.length, holders);
  const wishes = stages.map((_, task) => awaiting.get(task) ?? holders.get(task) ?? copying.get(task));
  wishes.forEach((worker, task) => worker !== undefined && board.put(task, worker));
  wishes.forEach((worker, task) => worker === undefined && board.put(task, board.extremes(stages[task])[0]));
  board.balance();
  return claims.map(({ name }, worker) => {
    const isFree = (task: number): boolean => (holders.get(task) ?? worker) === worker;
    const tasks = board.tasks[worker].toSorted((a, b) => a - b);
    return { name, tasks: tasks.filter(isFree), awaited: tasks.filter((task) => !isFree(task)) };
  });
}

class Board {
  readonly tasks: number[][];

  constructor(
    private readonly stages: readonly number[],
    workers: number,
    private readonly holders: ReadonlyMap<number, number>,
  ) {
    this.tasks = Array.from({ length: workers }, () => []);
  }

  put(task: number, worker: number): void {
    this.tasks[worker].push(task);
  }

  balance(): void {
    for (const stage of new Set(this.stages)) this.level(stage);
    this.level(undefined);
  }

  /** The workers with the fewest and the most tasks, of one stage or of all. */
  extremes(stage: number | undefined): [least: number, most: number] {
    const loads = this.tasks.map(({ length }, worker) => this.count(worker, stage) * (this.stages.length + 1) + length);
    return [loads.indexOf(Math.min(...loads)), loads.indexOf(Math.max(...loads))];
  }

  private level(stage: number | undefined): void {
    for (;;) {
      const [to, from] = this.extremes(stage);
      if (this.count(from, stage) - this.count(to, stage) <= 1) return;
      // A task of a stage that the giver has more of keeps that stage level.
      const fits = (of: number): boolean => of === (stage ?? of) && this.count(from, of) > this.count(to, of);
      const movable = this.tasks[from].filter((task) => fits(this.stages[task]));
      const task = movable.find((each) => this.holders.get(each) !== from) ?? movable.at(-1)!;
      this.tasks[from].splice(this.tasks[from].indexOf(task), 1);
      this.put(task, to);
    }
  }

  private count(worker: number, stage: number | undefined): number {
    const tasks = this.tasks[worker];
    return stage === undefined ? tasks.length : tasks.filter((task) => this.stages[task] === stage).length;
  }
}
