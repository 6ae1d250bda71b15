/** E: two rules for each device, of four kinds. A threshold differs from device to device. */
import { tradeAt, type Trade } from '../harness/rows.js';
import { rxjsContenders, type Step } from '../harness/rxjs.js';
import type { Workload } from '../harness/workload.js';

const DEVICES = 50_000;
const WINDOW = 10;

type Rule = (price: number) => number | null;
type Verdict = { sym: string; rule: string; value: number | null };

const KINDS: { formula(limit: number): string; start(limit: number): Rule }[] = [
  {
    formula: () => `mavg(price, ${WINDOW})`,
    start: () => {
      const ring = new Array<number>(WINDOW).fill(0);
      const state = { count: 0, sum: 0 };
      return (price) => {
        state.sum += price - ring[state.count % WINDOW];
        ring[state.count++ % WINDOW] = price;
        return state.count < WINDOW ? null : state.sum / WINDOW;
      };
    },
  },
  {
    formula: () => 'deltas(price)',
    start: () => {
      let last: number | undefined;
      return (price) => {
        const change = last === undefined ? null : price - last;
        last = price;
        return change;
      };
    },
  },
  {
    formula: () => 'cummax(price)',
    start: () => {
      let peak = -Infinity;
      return (price) => (price > peak ? (peak = price) : peak);
    },
  },
  { formula: (limit) => `price > ${limit}`, start: (limit) => (price) => (price > limit ? 1 : 0) },
];

function rulesOf(device: number): { name: string; kind: (typeof KINDS)[number]; limit: number }[] {
  return [2 * device, 2 * device + 1].map((i) => ({ name: `rule${i}`, kind: KINDS[i % 4], limit: 50.5 + (i % 97) }));
}

function tally({ sym, rule, value }: Verdict, checksum: Float64Array): void {
  if (sym) checksum[0]++;
  if (rule) checksum[1]++;
  checksum[2] += value ?? 0;
}

export const SPARSE: Workload = {
  name: 'E-sparse',
  title: '100,000 rules over 50,000 devices, all of which send rows',
  shape: { rows: 1_000_000, keys: DEVICES },
  input: 'trades',
  graph: (readings) =>
    readings.sparseReactiveStateEngine({
      keyColumn: 'sym',
      metrics: Array.from({ length: DEVICES }, (_, device) =>
        rulesOf(device).map(({ name, kind, limit }) => ({
          sym: `S${device}`,
          formula: kind.formula(limit),
          outputMetricKey: name,
        })),
      ).flat(),
    }),
  rxjs: (ticks) => {
    const rulesByDevice = new Map(ticks.dictionary.map((sym, device) => [sym, rulesOf(device)]));
    const stepOf = (device: string): Step<Trade, Verdict> => {
      const rules = rulesByDevice.get(device)!.map(({ name, kind, limit }) => ({ name, apply: kind.start(limit) }));
      return ({ sym, price }, out) => {
        for (const { name, apply } of rules) out.next({ sym, rule: name, value: apply(price) });
      };
    };
    return rxjsContenders(ticks, { rowAt: tradeAt, stepOf, columns: 3, tally });
  },
};
