/** Finds the narrowest type that holds every value of a column. Where in doubt it is text, which loses nothing. */
import { OrcaError, show } from '../../base/errors.js';
import { parserOf } from '../../data/parse-value.js';
import type { Moment } from '../../data/temporal/moment.js';
import type { ScalarType } from '../../data/types.js';
import { INFINITY, type CellStyle } from './cells.js';
import { readMoment } from './dates.js';
import { ACCOUNTING_NEGATIVE, isNumberLike, plainNumber } from './numbers.js';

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
/** A column with more different words than this is text, and no column of values with something amiss. */
const MAX_STRAYS = 3;
const UNIT_SIGN = /\s?[\p{Sc}%]\s?/u;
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
  /** These suit both numbers and dates, so they leave `type` to the other values. */
  private hasCompactDates = false;
  /** The texts that are no value of any type, each with the line where it first stands. */
  private readonly strays = new Map<string, number>();
  private strayCount = 0;
  private farthestDay = 0;

  constructor(
    private readonly name: string,
    private readonly style: CellStyle,
  ) {}

  /** A cell that may be anything. */
  addCell(text: string, line = 0): void {
    this.addText(text, () => this.typeOfNumber(text) ?? this.typeOfMoment(text) ?? typeOfFlag(text), line);
  }

  /** A string of a format that has numbers of its own, and that writes only the largest integers as strings. */
  addString(text: string): void {
    const isUnsafe = /^-?[1-9]\d{15,18}$/.test(text) && !Number.isSafeInteger(Number(text));
    if (isUnsafe) this.addText(text, () => this.typeOfNumber(text));
    else this.addText(text, () => (/^\d+$/.test(text) ? undefined : this.typeOfMoment(text)));
  }

  addType(type: ScalarType): void {
    const known = this.type ?? type;
    const family = FAMILIES.find((types) => types.includes(known));
    this.type = family?.includes(type) ? family[Math.max(family.indexOf(known), family.indexOf(type))] : 'STRING';
  }

  /** Undefined when every value was null. */
  result(): ScalarType | undefined {
    // (1), (2), (3) alone are labels, and no negative numbers.
    const isText = this.strays.size > 0 || (this.allInBrackets && this.count > 0);
    const type = isText ? 'STRING' : this.hasCompactDates ? besideCompactDates(this.type) : this.type;
    if (type === 'STRING') return this.isVaried || 2 * this.distinct.size > this.count ? 'STRING' : 'SYMBOL';
    if (type === 'DOUBLE' && this.hasUnsafeInteger) return 'STRING';
    if (type === 'DATETIME' && this.farthestDay > DATETIME_DAYS) return 'TIMESTAMP';
    return type === 'NANOTIMESTAMP' && this.farthestDay > NANOTIMESTAMP_DAYS ? 'STRING' : type;
  }

  /** Says why a column is text, where it looks like one of numbers or dates. */
  note(): string | undefined {
    const [[text, line] = ['', 0]] = this.strays;
    const cause = `is read as text because of ${show(text)} on line ${line}`;
    if (UNIT_SIGN.test(text) && isNumberLike(text.replace(UNIT_SIGN, '')))
      return `${cause}: numbers have no currency or percent sign.`;
    // A leading zero makes codes of the other values too.
    if (!text || /^0\d/.test(text) || this.type === 'STRING' || 2 * this.strayCount >= this.count) return undefined;
    return `${cause}. Set types to make that a bad row. Set nullValues to read it as null.`;
  }

  /** 20220220 is a date, unless the column's name says that it holds codes. */
  private isCompactDate(text: string): boolean {
    if (!COMPACT_DATE.test(text) || !readMoment(text, undefined)) return false;
    return !NAME_OF_A_CODE.test(this.name) && !NAME_OF_A_CODE.test(this.name.toLowerCase());
  }

  private addText(text: string, typeOf: () => ScalarType | undefined, line = 0): void {
    this.count++;
    if (this.strays.size > 0 && this.type !== 'STRING' && this.strays.has(text)) return void this.strayCount++;
    if (text === this.last) return;
    this.last = text;
    if (!this.isVaried && this.distinct.has(text)) return;
    this.isVaried ||= this.distinct.size >= MAX_SYMBOLS || text.length > LONGEST_SYMBOL;
    if (!this.isVaried) this.distinct.add(structuredClone(text));
    if (this.type === 'STRING') return;
    this.allInBrackets &&= ACCOUNTING_NEGATIVE.test(text);
    if (text.length === 8 && this.isCompactDate(text)) return void (this.hasCompactDates = true);
    const type = typeOf();
    if (type) return this.addType(type);
    this.strayCount++;
    if (this.strays.set(structuredClone(text), line).size > MAX_STRAYS) this.type = 'STRING';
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

function besideCompactDates(type: ScalarType = 'DATE'): ScalarType {
  return FAMILIES[0].includes(type) || FAMILIES[2].includes(type) ? type : 'STRING';
}

function typeOfFlag(text: string): ScalarType | undefined {
  return /^(?:true|false)$/i.test(text) ? 'BOOL' : undefined;
}
