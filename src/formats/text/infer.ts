/** Finds the narrowest type that holds every value of a column. Where in doubt it is text, which loses nothing. */
import { OrcaError } from '../../base/errors.js';
import { parserOf } from '../../data/parse-value.js';
import type { Moment } from '../../data/temporal/moment.js';
import type { ScalarType } from '../../data/types.js';
import { INFINITY, type CellStyle } from './cells.js';
import { readMoment } from './dates.js';
import { ACCOUNTING_NEGATIVE, plainNumber } from './numbers.js';

/** Within a family each type holds those before it. */
const FAMILIES: readonly (readonly ScalarType[])[] = [
  ['INT', 'LONG', 'DOUBLE'],
  ['MONTH'],
  ['DATE', 'DATETIME', 'TIMESTAMP', 'NANOTIMESTAMP'],
  ['MINUTE', 'SECOND', 'TIME', 'NANOTIME'],
  ['BOOL'],
];

const MAX_SYMBOLS = 10_000;
const LONGEST_SYMBOL = 64;
const COMPACT_DATE = /^(?:19|20)\d{6}$/;
const NAME_OF_A_CODE = /(?:^|[\W_])(?:id|no|num|number|code|key)$|[a-z](?:Id|ID|No|Num|Number|Code|Key)$/;
/** Days on either side of 1970 that the type reaches. */
const DATETIME_DAYS = 24_854;
const NANOTIMESTAMP_DAYS = 106_750;

export class TypeGuess {
  private type: ScalarType | undefined;
  private count = 0;
  private readonly distinct = new Set<string>();
  private last: string | undefined;
  private isVaried = false;
  private hasUnsafeInteger = false;
  private allInBrackets = true;
  private allCompactDates = true;
  private farthestDay = 0;

  constructor(
    private readonly name: string,
    private readonly style: CellStyle,
  ) {}

  /** A cell that may be anything. */
  addCell(text: string): void {
    this.addText(text, () => this.typeOfNumber(text) ?? this.typeOfMoment(text) ?? typeOfFlag(text));
  }

  /** A string of a format that has numbers of its own, and that writes only the largest integers as strings. */
  addString(text: string): void {
    const isUnsafe = /^-?[1-9]\d{15,18}$/.test(text) && !Number.isSafeInteger(Number(text));
    if (isUnsafe) this.addText(text, () => this.typeOfNumber(text));
    else
      this.addText(text, () => (/^\d+$/.test(text) && !this.isCompactDate(text) ? undefined : this.typeOfMoment(text)));
  }

  addType(type: ScalarType): void {
    this.allCompactDates = false;
    this.widen(type);
  }

  /** Undefined when every value was null. */
  result(): ScalarType | undefined {
    // (1), (2), (3) alone are labels, and no negative numbers.
    const type = this.allInBrackets && this.count > 0 ? 'STRING' : this.type;
    if (type === 'STRING') return this.isVaried || 2 * this.distinct.size > this.count ? 'STRING' : 'SYMBOL';
    if (type === 'INT' && this.allCompactDates) return 'DATE';
    if (type === 'DOUBLE' && this.hasUnsafeInteger) return 'STRING';
    if (type === 'DATETIME' && this.farthestDay > DATETIME_DAYS) return 'TIMESTAMP';
    return type === 'NANOTIMESTAMP' && this.farthestDay > NANOTIMESTAMP_DAYS ? 'STRING' : type;
  }

  /** 20220220 is a date, unless the column's name says that it holds codes. */
  private isCompactDate(text: string): boolean {
    if (!COMPACT_DATE.test(text) || !readMoment(text, undefined)) return false;
    return !NAME_OF_A_CODE.test(this.name) && !NAME_OF_A_CODE.test(this.name.toLowerCase());
  }

  private addText(text: string, typeOf: () => ScalarType | undefined): void {
    this.count++;
    if (text === this.last) return;
    this.last = text;
    if (!this.isVaried && this.distinct.has(text)) return;
    this.isVaried ||= this.distinct.size >= MAX_SYMBOLS || text.length > LONGEST_SYMBOL;
    if (!this.isVaried) this.distinct.add(structuredClone(text));
    if (this.type === 'STRING') return;
    this.allInBrackets &&= ACCOUNTING_NEGATIVE.test(text);
    this.allCompactDates &&= this.isCompactDate(text);
    this.widen(typeOf() ?? 'STRING');
  }

  private widen(type: ScalarType): void {
    const known = this.type ?? type;
    const family = FAMILIES.find((types) => types.includes(known));
    this.type = family?.includes(type) ? family[Math.max(family.indexOf(known), family.indexOf(type))] : 'STRING';
  }

  private typeOfNumber(text: string): ScalarType | undefined {
    // A leading zero marks a code, such as 000001.
    if (/^[+(-]?[0０][\d０-９]/.test(text)) return undefined;
    const plain = this.unlessAmbiguous(() => plainNumber(text, this.style), '0.0');
    if (plain === undefined) return INFINITY.test(text) ? 'DOUBLE' : undefined;
    const number = Number(plain);
    if (/[.eE]/.test(plain)) return Number.isFinite(number) ? 'DOUBLE' : 'STRING';
    if (number === (number | 0)) return 'INT';
    this.hasUnsafeInteger ||= !Number.isSafeInteger(number);
    return parserOf('LONG')(plain) === undefined ? 'STRING' : 'LONG';
  }

  private typeOfMoment(text: string): ScalarType | undefined {
    // Neither a code of digits nor a version such as 1.2.10.
    if (/^0\d*$|^\d\.\d\d?\.\d\d$|^\d\d\.\d\.\d\d$/.test(text)) return undefined;
    const isDated = !/^\d\d?:/.test(text);
    const moment = this.unlessAmbiguous<Moment | undefined>(() => readMoment(text, this.style.dateOrder), { nanos: 0 });
    if (!moment) return undefined;
    if (/^\d{4}[-./]\d\d?M?$/.test(text)) return /^\d{4}(?:-\d\d|\.\d\dM)$/.test(text) ? 'MONTH' : undefined;
    this.farthestDay = Math.max(this.farthestDay, Math.abs(moment.days ?? 0));
    const [clock, seconds, fraction] = /(?:\d:\d\d(:\d\d)?|\d[T ]\d{6})(?:[.,](\d+))?/.exec(text) ?? [];
    if (fraction) return FAMILIES[isDated ? 2 : 3][fraction.length > 3 ? 3 : 2];
    return isDated ? (clock ? 'DATETIME' : 'DATE') : seconds ? 'SECOND' : 'MINUTE';
  }

  /** An ambiguous number or date is still one. Reading the rows reports it, with its line. */
  private unlessAmbiguous<Result>(read: () => Result, standIn: Result): Result {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof OrcaError)) throw error;
      return standIn;
    }
  }
}

function typeOfFlag(text: string): ScalarType | undefined {
  return /^(?:true|false)$/i.test(text) ? 'BOOL' : undefined;
}
