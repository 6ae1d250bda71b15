import fc from 'fast-check';
import { Batch } from 'orcastream';
import { expect, test } from 'vitest';
import { parseSchema } from '../../src/data/schema.js';
import { jsonRowParser } from '../../src/formats/json/rows.js';
import { parseJson } from '../../src/formats/json/values.js';
import { encodeRows } from '../../src/formats/messages/encode.js';
import { FlatJsonReader } from '../../src/formats/messages/flat-json.js';
import { EVERY_TYPE, everyTypeRows } from '../recovery/every-type.js';

const FIELDS = parseSchema({ x: 'DOUBLE', id: 'LONG', text: 'STRING', flag: 'BOOL' });

const digits = (most) =>
  fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: 1, maxLength: most, size: 'max' });
const number = fc.oneof(
  fc.tuple(fc.constantFrom('', '-'), digits(18)).map((parts) => parts.join('')),
  fc.tuple(fc.constantFrom('', '-'), fc.nat(99_999), fc.constant('.'), digits(18)).map((parts) => parts.join('')),
  fc.double().map(String),
);
const value = fc.oneof(
  { weight: 4, arbitrary: number },
  { weight: 1, arbitrary: fc.string({ unit: 'binary-ascii', maxLength: 4 }).map((text) => `"${text}"`) },
  { weight: 1, arbitrary: fc.constantFrom(...'true false null nul 1. .5 - -0 1e3 +1 [1] "é" "\\n" "7"'.split(' ')) },
);
const member = fc.tuple(
  fc.constantFrom('x', 'x', 'X', 'id', 'text', 'flag', 'other'),
  fc.constantFrom(':', ': '),
  value,
);
const message = fc
  .tuple(fc.array(member, { maxLength: 3 }), fc.constantFrom('}', '}', '}', '}', '} ', ',}', '}}', ''))
  .map(([members, end]) => `{${members.map(([key, colon, text]) => `"${key}"${colon}${text}`).join(', ')}${end}`);

test('a message that is read from its bytes gives the row that JSON.parse would, and a bad one is left to that', () => {
  const [flat, parseRow] = [new FlatJsonReader(FIELDS), jsonRowParser(FIELDS)];
  let read = 0;
  const agrees = (text) => {
    const row = flat.read(Buffer.from(text));
    if (row) expect([++read, row]).toEqual([read, parseRow(parseJson(text))]);
  };
  fc.assert(fc.property(fc.noBias(message), agrees), { numRuns: 4000 });
  expect(read).toBeGreaterThan(200);
});

test('JSON messages hold the values of toJSON, whatever their type and length', async () => {
  const long = [30_000, 200_000, 1].map((length) => ({ STRING: '€'.repeat(length) }));
  const batch = Batch.fromRows(EVERY_TYPE, [...everyTypeRows(0), ...long, ...everyTypeRows(1)]);
  const messages = await encodeRows(batch, 'json', 0);
  expect(messages.map(String)).toEqual(batch.toJSON().map((row) => JSON.stringify(row)));
});
