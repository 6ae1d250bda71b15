import fc from 'fast-check';
import { test } from 'vitest';
import { anyScript, expectAsModel, expectSameWhenCut, inKeyOrder, LastSeen, optional } from './scripts.js';
import { THREE_SECONDS, timeText } from './scripts.js';

const metrics = ['n', 'right.n', 'x - y', 'code', 'trades.sym as own'];
const metricsOf = (left, right) => [
  left?.n ?? null,
  right?.n ?? null,
  (left?.value ?? null) === null || (right?.value ?? null) === null ? null : left.value - right.value,
  right?.keys[0] ?? null,
  left?.keys[0] ?? null,
];

/** Rows held in plain lists. `isUnmatched` picks those that are reported when their key expires. */
function modelOf(script, accept, isUnmatched = () => false) {
  const seen = new LastSeen(script.expires);
  const model = {
    held: [[], []],
    late: [[], []],
    of: (port, { key }) => model.held[port].filter((row) => row.key === key),
    remove: (port, rows) => (model.held[port] = model.held[port].filter((row) => !rows.includes(row))),
    touch: (row, now) => seen.touch(row.key, now),
    push: (rows, port, now) => accept(model, rows, port, now),
    tick(now) {
      for (const key of seen.takeExpired(now)) {
        for (const port of [0, 1]) {
          model.late[port].push(...model.of(port, { key }).filter((row) => isUnmatched(row, port)));
          model.remove(port, model.of(port, { key }));
        }
      }
    },
  };
  return model;
}

function lookupModel({ keepDuplicates, isInnerJoin, rightTimeColumn }, script) {
  return modelOf(script, (model, rows, port, now) =>
    rows.flatMap((row) => {
      model.touch(row, now);
      const held = model.of(1, row);
      if (port === 0) {
        const matches = held.length > 0 || isInnerJoin || keepDuplicates ? held : [undefined];
        return matches.map((right) => [...row.keys, ...metricsOf(row, right)]);
      }
      if (!keepDuplicates) {
        if (rightTimeColumn && held.length > 0 && (row.t ?? -1) < (held[0].t ?? -1)) return [];
        model.remove(1, held);
      }
      model.held[1].push(row);
      return [];
    }),
  );
}

function snapshotModel({ keepLeftDuplicates, keepRightDuplicates, isInnerJoin = true, timeColumn }, script) {
  return modelOf(script, (model, rows, port, now) =>
    rows.flatMap((given) => {
      const row = timeColumn ? given : { ...given, time: timeText('TIMESTAMP', now) };
      model.touch(row, now);
      if (![keepLeftDuplicates, keepRightDuplicates][port]) model.remove(port, model.of(port, row));
      model.held[port].push(row);
      const held = model.of(1 - port, row);
      return (held.length > 0 || isInnerJoin ? held : [undefined]).map((other) => {
        const [left, right] = port === 0 ? [row, other] : [other, row];
        return [...row.keys, left?.time ?? null, right?.time ?? null, ...metricsOf(left, right)];
      });
    }),
  );
}

function leftSemiModel({ updateRightTable }, script) {
  const accept = (model, rows, port, now) => {
    const results = rows.flatMap((row) => {
      model.touch(row, now);
      if (port === 1 && updateRightTable) model.remove(1, model.of(1, row));
      model.held[port].push(row);
      const [right] = model.of(1, row);
      const released = right ? model.of(0, row) : [];
      model.remove(0, released);
      return released.map((left) => ({ left, right }));
    });
    return inKeyOrder(results).map(({ left, right }) => [...left.keys, ...metricsOf(left, right)]);
  };
  return modelOf(script, accept, (_, port) => port === 0);
}

function equalModel({ garbageSize = 5000, maxDelayedTime }, script) {
  const matched = new Set();
  let greatest = -Infinity;
  const acceptRow = (model, row, port, now) => {
    if (row.t === null) return model.late[port].push(row) && [];
    model.touch(row, now);
    greatest = Math.max(greatest, row.t);
    const at = (side) => model.of(side, row).filter(({ t }) => t === row.t);
    const [other] = at(1 - port);
    if (other) {
      matched.add(other);
      return [[row.time, ...row.keys, ...(port === 0 ? metricsOf(row, other) : metricsOf(other, row))]];
    }
    model.remove(port, at(port));
    model.held[port].push(row);
    return [];
  };
  const accept = (model, rows, port, now) => {
    const output = rows.flatMap((row) => acceptRow(model, row, port, now));
    const isKept = (row) => !matched.has(row) && greatest - row.t <= (maxDelayedTime ?? THREE_SECONDS[script.type]);
    model.held = model.held.map((held) => (held.length > garbageSize ? held.filter(isKept) : held));
    return output;
  };
  return modelOf(script, accept, (row) => !matched.has(row));
}

const flag = optional(fc.boolean());
const small = optional(fc.integer({ min: 1, max: 6 }));
const times = fc.constant(['time', 'ts']);

const JOINS = [
  [
    'lookup',
    lookupModel,
    fc
      .record({ keepDuplicates: flag, isInnerJoin: flag, rightTimeColumn: optional(fc.constant('ts')) })
      .filter(({ keepDuplicates, isInnerJoin }) => !keepDuplicates || isInnerJoin !== false),
  ],
  [
    'snapshot',
    snapshotModel,
    fc.record({ keepLeftDuplicates: flag, keepRightDuplicates: flag, isInnerJoin: flag, timeColumn: optional(times) }),
  ],
  ['leftSemi', leftSemiModel, fc.record({ updateRightTable: flag, garbageSize: small })],
  ['equal', equalModel, fc.record({ timeColumn: times, garbageSize: small, maxDelayedTime: small })],
];

test.each(JOINS)('the %s join agrees with a naive model', (name, modelFor, anyOptions) => {
  fc.assert(
    fc.property(anyOptions, anyScript, (options, script) =>
      expectAsModel(name, { ...options, metrics }, script, modelFor(options, script)),
    ),
    { numRuns: 50 },
  );
});

test.each(JOINS)('the %s join gives the same rows however its input is cut', (name, _, anyOptions) => {
  // A sweep, which follows each append, is the one thing that depends on the cuts.
  const withoutSweeps = name === 'equal' ? { garbageSize: undefined } : {};
  fc.assert(
    fc.property(anyOptions, anyScript, (options, script) =>
      expectSameWhenCut(name, { ...options, ...withoutSweeps, metrics }, script),
    ),
    { numRuns: 20 },
  );
});
