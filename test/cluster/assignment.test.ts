import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assign } from '../../src/cluster/worker/assignment.js';

const newcomer = (name) => ({ name, generation: -1, held: [], awaited: [], copied: [] });
const stagesOf = (sizes) => sizes.flatMap((size, stage) => Array(size).fill(stage));
const spread = (counts) => Math.max(...counts) - Math.min(...counts);

/** One round, after which each worker holds just what it was given. */
function round(stages, claims) {
  const generation = Math.max(...claims.map((claim) => claim.generation)) + 1;
  return assign(stages, claims).map(({ name, tasks, awaited }) => ({
    name,
    generation,
    held: tasks,
    awaited,
    copied: [],
  }));
}

test('as workers come and go, two rounds give even shares, and no task is ever with two', () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 13 }), { minLength: 1, maxLength: 5 });
  const changes = fc.array(fc.record({ joining: fc.nat(3), leaving: fc.nat(9) }), { maxLength: 8 });
  fc.assert(
    fc.property(sizes.map(stagesOf), changes, (stages, steps) => {
      let claims = round(stages, [newcomer('first')]);
      for (const [step, { joining, leaving }] of steps.entries()) {
        const staying = claims.filter((_, i) => i !== leaving || claims.length === 1);
        const before = [...staying, ...Array.from({ length: joining }, (_, i) => newcomer(`${step}.${i}`))];
        const first = round(stages, before);
        first.forEach(({ held }, i) => {
          for (const [j, other] of before.entries())
            if (j !== i) expect(held.filter((task) => other.held.includes(task))).toEqual([]);
        });
        claims = round(stages, first);
        expect(claims.flatMap(({ held }) => held).sort((a, b) => a - b)).toEqual([...stages.keys()]);
        expect(spread(claims.map(({ held }) => held.length))).toBeLessThanOrEqual(1);
        for (const stage of new Set(stages)) {
          expect(
            spread(claims.map(({ held }) => held.filter((task) => stages[task] === stage).length)),
          ).toBeLessThanOrEqual(1);
        }
        expect(round(stages, claims).map(({ held }) => held)).toEqual(claims.map(({ held }) => held));
      }
    }),
  );
});

test('a new worker takes its share and nothing else moves, and one that leaves moves only its own', () => {
  const stages = stagesOf([12, 12, 1]);
  const three = round(stages, ['a', 'b', 'c'].map(newcomer));
  const four = round(stages, round(stages, [...three, newcomer('d')]));
  three.forEach(({ held }, i) => expect(held).toEqual(expect.arrayContaining(four[i].held)));
  round(stages, four.slice(1)).forEach(({ held }, i) => expect(held).toEqual(expect.arrayContaining(four[i + 1].held)));
});

test('a worker that wakes loses the tasks that others were given since', () => {
  const stale = { ...newcomer('stale'), generation: 1, held: [0, 1] };
  const [woken, current] = assign([0, 0, 0, 0], [stale, { ...newcomer('current'), generation: 2, held: [0, 1, 2, 3] }]);
  expect(woken.tasks).toEqual([]);
  expect([...woken.awaited, ...current.tasks].sort()).toEqual([0, 1, 2, 3]);
});

test('tasks that nobody holds go where their state is on the disk', () => {
  const claims = [
    { ...newcomer('a'), copied: [1, 2] },
    { ...newcomer('b'), copied: [0, 3] },
  ];
  expect(assign([0, 0, 0, 0], claims).map(({ tasks }) => tasks)).toEqual([
    [1, 2],
    [0, 3],
  ]);
});
