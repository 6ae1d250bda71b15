/** Figures as people read them. */
const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const SMALL = new Intl.NumberFormat('en', { maximumSignificantDigits: 2 });
const SCIENTIFIC = new Intl.NumberFormat('en', { notation: 'scientific', maximumSignificantDigits: 4 });

/** Stands for a figure that is not known. */
const UNKNOWN = '–';

type Format = (value: number | null | undefined) => string;

const orUnknown =
  (format: (value: number) => string): Format =>
  (value) =>
    value === undefined || value === null ? UNKNOWN : format(value);

export const whole = orUnknown((value) => WHOLE.format(value));
export const compact = orUnknown((value) => (value < 10 ? SMALL : COMPACT).format(value < 0.01 ? 0 : value));
export const perSecond = orUnknown((value) => `${compact(value)}/s`);

/** In powers of ten where digits would be too many, or more than a double holds. */
const valueFormat = (options: Intl.NumberFormatOptions): Format => {
  const plain = new Intl.NumberFormat('en', { maximumSignificantDigits: 6, ...options });
  const isExtreme = (size: number): boolean => size >= 1e15 || (size > 0 && size < 1e-4);
  return orUnknown((value) =>
    isExtreme(Math.abs(value)) ? SCIENTIFIC.format(value).toLowerCase() : plain.format(value),
  );
};

/** A value of a chart, and the same on its axis. */
export const measured = valueFormat({ maximumFractionDigits: 0, roundingPriority: 'morePrecision' });
export const tickText = valueFormat({ notation: 'compact' });

export const bytes = orUnknown((value) => {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(value, 1) / 0.9995) / 3));
  return `${COMPACT.format(value / 1000 ** power)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
});

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1000],
] as const;

export const duration = orUnknown((millis) => {
  const [unit, size] = UNITS.find(([, each]) => millis >= each) ?? ['ms', 1];
  const count = millis / size;
  return `${(count < 10 ? SMALL : WHOLE).format(count)} ${unit}`;
});

export function ago(millis: number): string {
  const [unit, size] = UNITS.find(([, each]) => millis >= each) ?? [];
  return size ? `${Math.floor(millis / size)} ${unit} ago` : 'just now';
}

/** In UTC, as all times of the runtime are. */
export const instant = (time: string | number | Date): string =>
  new Date(time).toISOString().slice(0, 19).replace('T', ' ');

export const counted = (count: number, noun: string): string => `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;

export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export const sum = (values: readonly (number | null)[]): number =>
  values.reduce<number>((total, value) => total + (value ?? 0), 0);
