import { gunzipSync, gzipSync } from 'node:zlib';
import { tableToIPC } from 'apache-arrow';
import { Batch } from 'orcastream';
import { describe, expect, it } from 'vitest';
import { decodeArrowMessage, encodeArrowMessage } from '../../src/formats/arrow/message.js';
import { decompressLz4 } from '../../src/formats/decompress.js';
import { everyType, rowsOf } from './support.js';

/** Feather files of 200 sevens and a null, gzipped to keep them short here. */
const FEATHER = [
  [
    'pyarrow lz4',
    'H4sIAAAAAAACA7VSMQ7CMAy8lNIiCFKGDhVCQkIMbAiJB8DGgqi6sPICZliZmJkY+Q6vKmfjivAArkrsuOeznXZT1/vDEmiIM4AAQR8e' +
      'Gbro0SNcyjN46nFPbWeYq9CcgrEMubKCabhE7Ni4MP5JdTxXrjoSFp7Uf5iewKO0DryqopOqVoUvPCNB+/lwtlZPNF4RL9UHSKLY1Ozc' +
      '7Cx656J8Z3bUak135XF9HdCdNA6uksaj3Lv74Q3pLnJWbi4VJ/6iTQs6R8FZZYrwmZXdrqyn9p5vlvc0G9/DP7+L1NvoP/IGG0F5wCoC' +
      'AAA=',
  ],
  [
    'pyarrow zstd',
    'H4sIAAAAAAACA7VSMQ4BQRR9w5oVJrKFYiPIFgqdSOg5gJBtVBInUDuCRLcnUHIAvdahZL35PiZ6L/nzd+b/eW/ezM7zfLkeAyWxB5DA' +
      'owEHixrq/CJMxDk4q3OMdOQyoy172lyziKUrUQ5T8bmrvdD+nfA4Riw8ftn3ef2T8nk4pHoCJ6yoRsI1wxcOfWpFn54VY8BIGXeEsKJn' +
      'Va8SVDqaM829oGYCHvPTP7yOHllnQbGyZHF6U9LCfOvbAhsyx7L9eGk11Sf0nh3dWjl98vJILxP18L7fg+qdNYf+//ke/i3m8m88AcVN' +
      'Z2giAgAA',
  ],
  [
    'Polars lz4',
    'H4sIAAAAAAACA3MMCvIPN2RgYGFgYPj0//9/EQYQmxFIcjFwM3AASRaGH0BxHqAIBxDCZEHq3wDFLYC0AhBLADEjEwODAIMQUE6AQRCs' +
      'FqSLgeELUJ0ASB5sBidQngPMzgNioNT/CUjmNTBAAMQdzEAThMFm8gB5T4DyJ6HyPlB7RaB8HqALWICkAFDkD1AdC5DHxIAAWlDaAUrr' +
      'IMmB3HISiQ0CUlCaRclXIsRhHTeQKf+fkYExAORgBqltW31Bsrre+zwYsIJJjCj6eYFMfXagi/5XBjCwAzlivT3/QPLdJouPY9MPtgYp' +
      'XEDutoCHC8i/QkC/gkKSB+xmWLjNgNINaObRLg4XAUlHcCoCAGklSXJMAgAA',
  ],
];

describe('Arrow IPC', () => {
  it.each(FEATHER)('is read as compressed by %s', async (_, packed) => {
    const rows = await rowsOf('a.feather', gunzipSync(Buffer.from(packed, 'base64')));
    expect(rows.map(({ n }) => n)).toEqual([...Array(200).fill(7), null]);
  });

  it.each(['file', 'stream'])(
    'is read as the %s that Arrow for JavaScript writes, unless cut short',
    async (format) => {
      const bytes = tableToIPC(everyType().toArrow(), format);
      expect(await rowsOf('a.arrow', bytes)).toEqual(everyType().toJSON());
      await expect(rowsOf('a.arrow', bytes.subarray(0, -20))).rejects.toThrow(/a\.arrow: .*cut short/);
    },
  );

  it('is read inside gzip', async () => {
    expect(await rowsOf('a.arrows.gz', gzipSync(encodeArrowMessage(everyType())))).toEqual(everyType().toJSON());
  });

  it('is refused when a second stream follows the first', async () => {
    const stream = encodeArrowMessage(everyType());
    await expect(rowsOf('a.arrows', Buffer.concat([stream, stream]))).rejects.toThrow(/bytes follow the mark/);
  });

  it('is refused when it is something else, or claims a huge message', async () => {
    await expect(rowsOf('a.arrow', 'name,price\n')).rejects.toThrow(/not Arrow IPC/);
    await expect(rowsOf('a.arrow', Buffer.from('fffffffff0ffff7f', 'hex'))).rejects.toThrow(/over the limit of 1 GiB/);
  });

  it('with any one byte damaged gives whole rows or an OrcaError', async () => {
    const schema = { n: 'INT', k: 'SYMBOL', l: 'STRING[]' };
    const batch = Batch.fromRows(schema, [{ n: 1, k: 'a', l: ['b'] }, {}]);
    const good = encodeArrowMessage(batch);
    const outcomes = new Set();
    for (let at = 3; at < good.length; at += 4) {
      try {
        for await (const part of decodeArrowMessage(good.with(at, 0x7f), batch.fields)) {
          outcomes.add(
            JSON.stringify(part.batch.toRows(), (_, value) => (value === undefined ? 'MISSING' : value)).includes(
              'MISSING',
            ),
          );
        }
      } catch (error) {
        outcomes.add(error.name);
      }
    }
    expect(outcomes).toEqual(new Set([false, 'OrcaError']));
  });

  it('is decoded from a message, with the rows that do not fit set aside', async () => {
    const parts = [];
    for await (const part of decodeArrowMessage(encodeArrowMessage(everyType()), [{ name: 'int', type: 'CHAR' }]))
      parts.push(part);
    expect(parts[0].batch.toJSON()).toEqual([{ int: null }, { int: 7 }]);
    expect(parts[0].badRows).toMatchObject([{ position: 'row 1', reason: expect.stringContaining('-2147483647') }]);
  });
});

describe('LZ4', () => {
  const frame = (block) =>
    Buffer.from(`04224d18604082${(block.length / 2).toString(16).padStart(2, '0')}000000${block}00000000`, 'hex');

  it('stops at the limit, and at a match that lies before the start', () => {
    expect(Buffer.from(decompressLz4(frame('1f410100ff00'), 275)).toString()).toBe('A'.repeat(275));
    expect(() => decompressLz4(frame('1f410100ff00'), 274)).toThrow(/limit of 274 bytes/);
    expect(() => decompressLz4(frame('10410200'), 100)).toThrow(/invalid LZ4/);
  });
});
