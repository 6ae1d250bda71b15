import { CEPMonitor, createCEPEngine, defineEvent, dropStreamEngine, streamEventSerializer } from 'orcastream/cep';
import { appendEvent, getCEPEngineStat } from 'orcastream/cep';
import { ManualClock } from 'orcastream/testing';
import { onTestFinished } from 'vitest';
import { z } from 'zod';

const FIELDS = { key: z.string().default('k'), n: z.int32().default(0), eventTime: z.date().default(new Date(0)) };

export class A extends defineEvent('A', FIELDS) {}
export class B extends defineEvent('B', FIELDS) {}
export class Out extends defineEvent('Out', FIELDS) {}
/** Has neither the key nor the time. */
export class Bare extends defineEvent('Bare', {}) {}

const make = (Type) => (n, rest) => new Type({ n, ...rest });
export const [a, b, out] = [A, B, Out].map(make);
export const at = (millis, rest) => ({ eventTime: new Date(millis), ...rest });

/** A monitor whose `onload` is the function, which gets the monitor. */
export const scripted = (onload) =>
  class Scripted extends CEPMonitor {
    onload() {
      onload(this);
    }
  };

let engines = 0;

/** An engine in no graph, on a manual clock, which is dropped when the test ends. */
export function start(monitors, options = {}) {
  const [emitted, errors] = [[], []];
  const isScript = typeof monitors === 'function' && !(monitors.prototype instanceof CEPMonitor);
  const { clock = new ManualClock(), ...rest } = options;
  const engine = createCEPEngine({
    name: `engine${++engines}`,
    monitors: isScript ? scripted(monitors) : monitors,
    eventSchema: [A, B],
    outputTable: streamEventSerializer('out', [Out], (event) => void emitted.push(event)),
    onError: (error) => errors.push(error),
    clock,
    ...rest,
  });
  const stat = () => getCEPEngineStat(engine);
  onTestFinished(() => (stat().status === 'running' ? dropStreamEngine(engine) : undefined));
  const feed = async (...events) => {
    await appendEvent(engine, events);
    await engine.idle();
  };
  const advance = async (millis) => {
    await clock.advance(millis);
    await engine.idle();
  };
  return { engine, clock, emitted, errors, feed, advance, stat, sub: () => stat().subEngines[0] };
}

/** A list, and a maker of handlers that add their label and the event's `n` to it. */
export function recorder() {
  const seen = [];
  const note = (label) => (event) => void seen.push(event ? `${label}${event.n ?? ''}` : label);
  return { seen, note };
}

/** A clock that counts the calls which are still scheduled. */
export class CountingClock extends ManualClock {
  scheduled = new Set();

  schedule(time, callback) {
    const cancel = super.schedule(time, () => (this.scheduled.delete(cancel), callback()));
    this.scheduled.add(cancel);
    return () => (this.scheduled.delete(cancel), cancel());
  }
}
