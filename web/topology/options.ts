/** Sorts an engine's options into formulas, keys and the rest. It goes by their form, so a new engine needs no entry. */
import { whole } from '../base/format.js';

export interface Formula {
  /** The output's name, or what else tells it from the others. */
  readonly label: string;
  readonly text: string;
}

export type Setting = readonly [name: string, value: string];

export interface Options {
  readonly formulas: readonly Formula[];
  readonly keys: readonly Setting[];
  readonly others: readonly Setting[];
}

const METRICS = /^(metrics\d*|ruleSets)$/;
const FILTERS = /filter\d*$/i;
const KEYS = /^(keyColumn\d*|matchingColumn|columnName)$/;

const isRecord = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

/** An object is one formula inside a list or under a name. At the top it maps names, even `formula`, to formulas. */
function formulasIn(value: unknown, label: string, isTop = false): Formula[] {
  if (typeof value === 'string') return [{ label, text: value }];
  if (Array.isArray(value)) return value.flatMap((each) => formulasIn(each, label));
  if (!isRecord(value)) return [];
  const { formula, rules, name, ...rest } = value;
  const text = isTop ? undefined : (formula ?? rules);
  if (text === undefined) return Object.entries(value).flatMap(([key, each]) => formulasIn(each, key));
  const marks = Object.entries(rest).flatMap(([key, mark]) => (key === 'type' ? [] : [mark]));
  const given = [name ?? label, ...marks].filter((mark) => mark !== '' && mark !== null);
  return formulasIn(text, given.map(shown).join(' · '));
}

function shown(value: unknown): string {
  if (typeof value === 'string') return value;
  if (Number.isInteger(value) && Math.abs(value as number) >= 10_000) return whole(value as number);
  if (!Array.isArray(value)) return JSON.stringify(value);
  return value.map((each) => (Array.isArray(each) ? `[${shown(each)}]` : shown(each))).join(', ');
}

/** The start of a checksum is enough to see that a model has been swapped. */
function modelSettings({ modelName, xColNames, checksum }: Record<string, unknown>): Setting[] {
  return [
    ['model', `${shown(modelName)} · ${shown(checksum).slice(0, 8)}`],
    ['features', shown(xColNames)],
  ];
}

export function sortOptions(options: Readonly<Record<string, unknown>>): Options {
  const [formulas, keys, others] = [[] as Formula[], [] as Setting[], [] as Setting[]];
  const { anomalyDescription: descriptions, ...rest } = options;
  for (const [name, value] of Object.entries(rest)) {
    if (METRICS.test(name)) formulas.push(...formulasIn(value, '', true));
    else if (name === 'model' && isRecord(value)) others.push(...modelSettings(value));
    else if (FILTERS.test(name) && typeof value === 'string') formulas.push({ label: name, text: value });
    else (KEYS.test(name) ? keys : others).push([name, shown(value)]);
  }
  const labels = [descriptions].flat();
  const described = formulas.map((each, i) => (typeof labels[i] === 'string' ? { ...each, label: labels[i] } : each));
  return { formulas: described, keys, others };
}
