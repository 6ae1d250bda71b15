import { execFileSync } from 'node:child_process';
import * as signal from 'orcastream/signal';
import { expect, test } from 'vitest';
import { orcaError } from '../support/runtime.js';

const twice = [1, 2];

test.each([
  ['fft', [[]], 'INVALID_VALUE', /x is empty/],
  ['fft', [null], 'INVALID_VALUE', /x is null: expected an array of numbers, or \{ re, im \}/],
  ['fft', ['123'], 'INVALID_VALUE', /x is "123"/],
  ['fft', [new DataView(new ArrayBuffer(8))], 'INVALID_VALUE', /x is a DataView/],
  ['fft', [[1, null], { n: 1 }], 'INVALID_VALUE', /x\[1\] is null: .* Fill or drop nulls/],
  ['fft', [new Array(2)], 'INVALID_VALUE', /x\[0\] is undefined/],
  ['fft', [[[1, 2]]], 'INVALID_VALUE', /x\[0\] is \[1,2\]: expected a finite number$/],
  ['ifft', [Float64Array.of(1, NaN)], 'INVALID_VALUE', /x\[1\] is NaN/],
  ['ifft', [{ re: [1], im: [Infinity] }], 'INVALID_VALUE', /x.im\[0\] is Infinity/],
  ['ifft', [{ re: [1], im: [1, 2] }], 'INVALID_VALUE', /x.re has 1 values, but x.im has 2/],
  ['fft', [[1], { n: 0 }], 'INVALID_OPTION', /option n is 0/],
  ['fft', [[1], { n: 2.5 }], 'INVALID_OPTION', /option n is 2.5/],
  ['fft', [[1], { norm: 'none' }], 'INVALID_OPTION', /option norm is "none"/],
  ['fft', [[1], { nrom: 'ortho' }], 'INVALID_OPTION', /unknown option "nrom"/],
  ['fft', [[1], 8], 'INVALID_OPTION', /options is 8/],
  ['fft', [[1], { n: 2 ** 31 }], 'LIMIT_EXCEEDED', /n asks for 2,147,483,648 values, and the limit is 10,000,000/],
  ['dct', [new Int8Array(10_000_001)], 'LIMIT_EXCEEDED', /x has 10,000,001 values/],
  ['dct', [{ re: [1], im: [1] }], 'INVALID_VALUE', /expected an array of numbers$/],
  ['dst', [[1, '2']], 'INVALID_VALUE', /x\[1\] is "2"/],
  ['dwt', [[]], 'INVALID_VALUE', /x is empty/],
  ['idwt', [[1, 2], [1]], 'INVALID_VALUE', /cA has 2 values, but cD has 1/],
  ['fft2', [[1, 2]], 'INVALID_VALUE', /x\[0\] is 1: expected an array of numbers/],
  ['fft2', [[[]]], 'INVALID_VALUE', /x\[0\] is empty/],
  ['fft2', [[[1, 2], [3]]], 'INVALID_VALUE', /x\[1\] has 1 values, but x\[0\] has 2/],
  ['ifft2', [{ re: [[1, 2]], im: [[1], [2]] }], 'INVALID_VALUE', /x.re is 1 by 2, but x.im is 2 by 1/],
  ['ifft2', [[[1]], { s: [2] }], 'INVALID_OPTION', /option s/],
  ['ifft2', [[[1]], { s: [4000, 4000] }], 'LIMIT_EXCEEDED', /s asks for 16,000,000 values/],
  ['fftInPlace', [{ re: [1], im: Int32Array.of(1) }], 'INVALID_VALUE', /Int32Array, which cannot take the result/],
  ['ifftInPlace', [{ re: [1], im: Object.freeze([1]) }], 'INVALID_VALUE', /a frozen array/],
  ['fftInPlace', [{ re: twice, im: twice }], 'INVALID_VALUE', /one array twice/],
  [
    'fft2InPlace',
    [
      {
        re: [
          [1, 2],
          [3, 4],
        ],
        im: [twice, twice],
      },
    ],
    'INVALID_VALUE',
    /one array twice/,
  ],
  ['secc', [[1], [[1], [2]], 4], 'INVALID_VALUE', /templates has 2 rows, but data has only 1/],
  ['secc', [[1], [[1]]], 'INVALID_OPTION', /k is undefined: expected a positive integer/],
  ['secc', [[1], [[1]], 0], 'INVALID_OPTION', /k is 0/],
  ['secc', [[1], [[1]], 2, { weight: [1, 2] }], 'INVALID_OPTION', /weight has 2 values, for 1 template/],
  ['secc', [[1], [[1]], 2, { moveout: [null] }], 'INVALID_VALUE', /moveout\[0\] is null/],
  ['secc', [new Int8Array(4000), [new Int8Array(4000)], 2], 'LIMIT_EXCEEDED', /result would have 16,000,000/],
  ['abs', [[1]], 'INVALID_VALUE', /z is \[1\]: expected \{ re, im \}/],
  ['abs', [{ re: 1, im: [1] }], 'INVALID_VALUE', /z.im is \[1\]/],
  ['abs', [{ re: [], im: [] }], 'INVALID_VALUE', /z.re is empty/],
  ['mul', [{ re: 1, im: 1 }, null], 'INVALID_VALUE', /factor is null/],
])('%s refuses bad input (%#)', (name, args, code, message) => {
  const before = args.map((arg) => JSON.stringify(arg?.re));
  expect(() => signal[name](...args)).toThrow(orcaError(code, new RegExp(`^${name}: .*${message.source}`)));
  expect(args.map((arg) => JSON.stringify(arg?.re))).toEqual(before);
});

test('fft.js is loaded by the first transform, and neither entry point loads another package for it', () => {
  const hook = `export function resolve(name, context, next) {
    if (/parquet|duckdb|ml-matrix/.test(name)) throw new Error('loads ' + name);
    return next(name, context);
  }`;
  const program = `
    const { register, createRequire } = await import('node:module');
    register(process.argv[1]);
    const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((path) => path.includes('fft.js'));
    await import('orcastream');
    const before = isLoaded();
    (await import('orcastream/signal')).fft([1, 2, 3]);
    console.log(before, isLoaded());`;
  const args = ['--input-type=module', '-e', program, `data:text/javascript,${encodeURIComponent(hook)}`];
  expect(`${execFileSync(process.execPath, args, { env: { NO_COLOR: '1' } })}`).toBe('false true\n');
});
