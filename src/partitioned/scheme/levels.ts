/** The kinds of level. */
import { Buckets } from '../../catalog/hash.js';
import { columnOf, type Column } from '../../data/column.js';
import { parserOf } from '../../data/parse-value.js';
import { daysFromMonth, monthFromDays } from '../../data/temporal/calendar.js';
import { toMoment, truncateMoment, type Moment } from '../../data/temporal/moment.js';
import { formatTemporal, parseMoment } from '../../data/temporal/text.js';
import { NANOS_PER_UNIT } from '../../data/temporal/units.js';
import { isDated, isInteger, isWide, type DataType, type DatedType } from '../../data/types.js';
import { escapeValue, Level, TIME_UNITS, unescapeValue } from './level.js';
import type { Cell, Code, PartitionLevelMeta, Span, TimeUnit } from './level.js';

type Described = Omit<Cell, 'code' | 'isNull'>;

function textOf(level: Level, value: Code): string {
  return escapeValue(`${level.present(value) as string}`);
}

class ValueLevel extends Level {
  codeOf(value: Code): Code {
    // Parquet stores half a surrogate pair as U+FFFD.
    return typeof value === 'string' && /\p{Cs}/u.test(value) ? Buffer.from(value).toString() : value;
  }

  protected describe(code: Code): Described {
    const high = typeof code === 'string' ? `${code}\0` : typeof code === 'bigint' ? code + 1n : code + 1;
    return { text: textOf(this, code), value: this.present(code), low: code, high, only: code };
  }

  protected guess(escaped: string): Code | undefined {
    const { dataType } = this;
    const text = unescapeValue(escaped);
    const isNumber = isInteger(dataType) && dataType !== 'LONG';
    const value = dataType === 'BOOL' ? text === 'true' : isNumber ? Number(text) : text;
    return (parserOf(dataType)(value) as Code | null | undefined) ?? undefined;
  }
}

interface Unit {
  count(days: number, nanos: number): number;
  start(count: number): Moment;
  /** What the text of its start has beyond the unit. */
  readonly rest: string;
}

const HOUR = NANOS_PER_UNIT.H;
const midnight = (days: number): Moment => ({ days, nanos: 0 });

const UNITS: Record<TimeUnit, Unit> = {
  hour: {
    count: (days, nanos) => 24 * days + Math.floor(nanos / HOUR),
    start: (hours) => ({ days: Math.floor(hours / 24), nanos: (hours - 24 * Math.floor(hours / 24)) * HOUR }),
    rest: ':00',
  },
  date: { count: (days) => days, start: midnight, rest: 'T00:00' },
  month: { count: monthFromDays, start: (month) => midnight(daysFromMonth(month)), rest: '-01T00:00' },
  year: {
    count: (days) => Math.floor(monthFromDays(days) / 12),
    start: (year) => midnight(daysFromMonth(12 * year)),
    rest: '-01-01T00:00',
  },
};

class TimeLevel extends Level {
  private readonly rule = UNITS[this.unit!];

  codeOf(value: Code): number {
    const { days, nanos } = toMoment(this.dataType as DatedType, value as number | bigint);
    return this.rule.count(days!, nanos);
  }

  protected describe(code: number): Described {
    const { days, nanos } = this.rule.start(code);
    const start = `${formatTemporal('DATE', days!)}T${formatTemporal('MINUTE', nanos / NANOS_PER_UNIT.m)}`;
    const value = start.slice(0, -this.rule.rest.length);
    return { text: escapeValue(value), value, low: this.startOf(code), high: this.startOf(code + 1) };
  }

  protected guess(text: string): number | undefined {
    const moment = parseMoment(`${unescapeValue(text)}${this.rule.rest}`);
    return moment?.days === undefined ? undefined : this.rule.count(moment.days, moment.nanos);
  }

  private startOf(code: number): Code {
    const count = truncateMoment(this.rule.start(code), this.dataType as DatedType)!;
    return isWide(this.dataType) ? count : Number(count);
  }
}

/** Cell `i` lies between the boundaries `i` and `i + 1`. */
class RangeLevel extends Level {
  private readonly bounds = this.meta.boundaries!.map((bound) => (parserOf(this.dataType)(bound) as Code) ?? undefined);
  private readonly cells = this.bounds.slice(1).map((high: Code | undefined, i): Described => {
    const ends = [this.bounds[i], high];
    const text = ends.map((end) => (end === undefined ? '' : textOf(this, end))).join('~');
    return { text, value: this.meta.boundaries!.slice(i, i + 2), low: ends[0], high };
  });
  private readonly codes = new Map(this.cells.map(({ text }, code) => [text, code]));

  codeOf(value: Code): number | undefined {
    const { bounds } = this;
    // A comparison with an open end is false.
    if (value < bounds[0] || value >= bounds[bounds.length - 1]) return undefined;
    let [low, high] = [0, bounds.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (value < bounds[middle]) high = middle;
      else low = middle;
    }
    return low;
  }

  protected describe(code: number): Described {
    return this.cells[code];
  }

  protected guess(text: string): number | undefined {
    return this.codes.get(text);
  }
}

class HashLevel extends Level {
  private readonly buckets = new Buckets(this.meta.buckets!);

  codeOf(value: Code): number {
    return this.codesOf(columnOf(this.dataType, [value]))[0];
  }

  override codesOf(column: Column): Int32Array {
    return this.buckets.of(column);
  }

  protected describe(bucket: number): Described {
    return { text: `${bucket}`, value: bucket, bucket };
  }

  protected guess(text: string): number | undefined {
    return /^\d+$/.test(text) && Number(text) < this.buckets.count ? Number(text) : undefined;
  }
}

/** The span of text that names a whole year, month, date or hour, unless that is finer than the level's column. */
export function periodOf({ meta, position, dataType }: Level, text: unknown): Span | undefined {
  if (typeof text !== 'string' || meta.type === 'HASH' || !isDated(dataType)) return undefined;
  const cell = TIME_UNITS.slice(TIME_UNITS.indexOf(ownUnit(dataType) ?? 'hour'))
    .map((unit) => new TimeLevel({ ...meta, unit }, position, dataType).parse(escapeValue(text)))
    .find(Boolean);
  return cell && { from: cell.low, to: cell.high };
}

/** The unit that is one value of the type, if any is. */
export function ownUnit(type: DataType): TimeUnit | undefined {
  return type === 'DATE' ? 'date' : type === 'MONTH' ? 'month' : undefined;
}

export function levelOf(meta: PartitionLevelMeta, position: number, type: DataType): Level {
  const Kind = meta.unit ? TimeLevel : { VALUE: ValueLevel, RANGE: RangeLevel, HASH: HashLevel }[meta.type];
  return new Kind(meta, position, type);
}
