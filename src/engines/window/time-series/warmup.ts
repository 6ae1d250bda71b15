import type { Batch } from '../../../data/batch.js';
import type { Engine, EngineContext } from '../../engine.js';

/** Gives an engine the `warmup` command. The rows go to a copy, so a warm-up that fails has changed nothing. */
export function withWarmup(
  create: (context: EngineContext) => Required<Omit<Engine, 'commands' | 'queries' | 'suspend'>>,
  context: EngineContext,
): Engine {
  let engine = create(context);
  const warmup = (batch: Batch, now: number): void => {
    const copy = create({ ...context, late: (rows, port) => engine === copy && context.late(rows, port) });
    copy.load(engine.save());
    copy.push(batch, 0, now);
    engine = copy;
  };
  return {
    push: (batch, port, now) => engine.push(batch, port, now),
    causes: () => engine.causes(),
    observe: (time, now) => engine.observe(time, now),
    deadline: () => engine.deadline(),
    tick: (now) => engine.tick(now),
    end: (now) => engine.end(now),
    commands: { warmup },
    size: () => engine.size(),
    save: () => engine.save(),
    load: (saved) => engine.load(saved),
  };
}
