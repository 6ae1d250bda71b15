import { deserialize, serialize } from 'node:v8';
import { parseOptions } from '../../src/base/options.js';
import { toBatch } from '../../src/data/batch.js';
import { parseSchema } from '../../src/data/schema.js';
import { FunctionRegistry } from '../../src/formula/registry.js';

const toArrays = (batch) => batch.toJSON().map((row) => batch.columnNames.map((name) => row[name]));

/**
 * Drives one engine without a runtime, which is quick enough for property tests. `sources` maps the name of each input
 * to its schema. Rows go in and come out as arrays of JSON values. With `reloads`, the engine is replaced after every
 * call by a new one that is loaded from its saved state.
 */
export function driveEngine(kind, options, sources, { reloads = false, startTime = 0, functions = [] } = {}) {
  const inputs = Object.entries(sources).map(([name, schema]) => ({
    name,
    fields: parseSchema(schema),
    isChangelog: false,
  }));
  const plan = kind.plan(parseOptions(kind.options, options), inputs, new FunctionRegistry(functions));
  const late = inputs.map(() => []);
  const context = { startTime, late: (batch, port) => late[port].push(...toArrays(batch)) };
  let engine = plan.create(context);
  let now = startTime;

  const settle = (output) => {
    if (reloads) {
      const saved = deserialize(serialize(engine.save()));
      engine = plan.create(context);
      engine.load(saved);
    }
    return output ? toArrays(output) : [];
  };

  return {
    fields: plan.fields,
    /** The late rows of each port. */
    late,
    get engine() {
      return engine;
    },
    push(rows, port = 0) {
      if (rows.length === 0) return [];
      const { fields } = inputs[port];
      const objects = rows.map((row) => Object.fromEntries(fields.map(({ name }, i) => [name, row[i]])));
      return settle(engine.push(toBatch(fields, objects), port, now));
    },
    /** Moves the clock on, and gives the output of the timers that fire. */
    advance(millis) {
      const until = now + millis;
      const rows = [];
      for (let due = engine.deadline?.(); due <= until; due = engine.deadline?.()) {
        now = Math.max(now, due);
        rows.push(...settle(engine.tick(now)));
      }
      now = until;
      return rows;
    },
    end: () => settle(engine.end?.(now)),
  };
}
