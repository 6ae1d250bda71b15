/** Numbers as people write them: with a decimal point or comma, and with or without groups of thousands. */
import { OrcaError, show } from '../../base/errors.js';

export type DecimalMark = '.' | ',';

/** How a column writes its numbers. `usual` is the mark that the file's delimiter implies, for want of evidence. */
export interface NumberStyle {
  readonly decimal?: DecimalMark;
  readonly usual?: DecimalMark;
}

const GAP = " '\u2019\u00a0\u202f\u2009";
const EXPONENT = String.raw`(?:[eE][+-]?\d+)?`;
const INTEGER = /^[+-]?\d+$/;

function pattern(mark: string, separator: string): RegExp {
  // Indian grouping has pairs before the last three digits.
  const grouped = String.raw`[1-9]\d{0,2}(?:[${separator}${GAP}]\d{3})+|[1-9]\d?(?:,\d\d)+[${separator}]\d{3}`;
  return new RegExp(String.raw`^[+\u2212-]?(?:(?:\d+|${grouped})(?:[${mark}]\d*)?|[${mark}]\d+)${EXPONENT}$`);
}

const PATTERNS = { '.': pattern('.', ','), ',': pattern(',', '.') };
const SEPARATORS = { '.': new RegExp(`[,${GAP}]`, 'g'), ',': new RegExp(`[.${GAP}]`, 'g') };
const PLAIN = new RegExp(String.raw`^-?\d+(?:\.\d+)?${EXPONENT}$`);

/** Accountants write a negative number as (12.50) or 12.50-. */
export const ACCOUNTING_NEGATIVE = /^\((\d.*)\)$|^(\d.*)-$/;
const FULL_WIDTH = /[\uff0b-\uff19]/g;

function withUsualSigns(text: string): string {
  return text.replace(FULL_WIDTH, (sign) => sign.normalize('NFKC')).replace(ACCOUNTING_NEGATIVE, '-$1$2');
}

function readWith(written: string, mark: DecimalMark): string | undefined {
  const text = withUsualSigns(written);
  if (!PATTERNS[mark].test(text)) return undefined;
  return text.replace(SEPARATORS[mark], '').replace(',', '.').replace('\u2212', '-');
}

/** The mark that this text can only be read with: none for 12 or 1,234. */
export function decimalEvidence(text: string): DecimalMark | undefined {
  if (!/[.,]/.test(text)) return undefined;
  const hasPoint = PATTERNS['.'].test(text);
  return hasPoint === PATTERNS[','].test(text) ? undefined : hasPoint ? '.' : ',';
}

export function isNumberLike(text: string): boolean {
  return PATTERNS['.'].test(text) || PATTERNS[','].test(text);
}

/** The commonest cell, without a regular expression: up to 15 digits, perhaps after a minus. Otherwise undefined. */
export function smallInteger(text: string): number | undefined {
  const start = text.charCodeAt(0) === 0x2d ? 1 : 0;
  if (text.length === start || text.length > start + 15) return undefined;
  let value = 0;
  for (let at = start; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    if (digit < 0 || digit > 9) return undefined;
    value = 10 * value + digit;
  }
  return start ? 0 - value : value;
}

/** The number as JavaScript writes it, or undefined when the text is none. Throws when it can be read in two ways. */
export function plainNumber(text: string, { decimal, usual }: NumberStyle): string | undefined {
  if (((decimal ?? usual) === '.' ? PLAIN : INTEGER).test(text)) return text;
  if (decimal) return readWith(text, decimal);
  const [withPoint, withComma] = [readWith(text, '.'), readWith(text, ',')];
  if (withPoint === undefined || withComma === undefined || withPoint === withComma) return withPoint ?? withComma;
  if (usual && text.includes(usual)) return usual === '.' ? withPoint : withComma;
  const readings = `${show(text)} is ${withPoint} with a decimal point and ${withComma} with a decimal comma`;
  throw new OrcaError('INVALID_OPTION', `${readings}, and no other number tells which. Set decimal to "." or ",".`);
}

/** The digits of a plain number that is whole. A form such as 1.23457E+11 is refused: a spreadsheet has rounded it. */
export function wholeDigits(plain: string): string | undefined {
  if (INTEGER.test(plain)) return plain;
  const [, digits, zeros] = /^([+-]?\d+)(?:\.0*)?(?:[eE]\+?(\d\d?))?$/.exec(plain) ?? [];
  return digits && digits + '0'.repeat(Number(zeros ?? 0));
}
