import fc from 'fast-check';
import { abs, dct, dst, dwt, fft, fft2, idwt, ifft, ifft2, mul } from 'orcastream/signal';
import { fft2InPlace, fftInPlace, ifft2InPlace, ifftInPlace } from 'orcastream/signal';
import { expect, test } from 'vitest';
import { CACHE_BYTES, cached } from '../../src/signal/fourier/cache.js';
import * as naive from './naive.js';
import { expectNear, noise, range, sum } from './naive.js';

const value = fc.integer({ min: -1e6, max: 1e6 }).map((n) => n / 1000);
const vectorOf = (n) => fc.array(value, { minLength: n, maxLength: n });
const complexOf = (part) => fc.record({ re: part, im: part });
const lengths = fc.integer({ min: 1, max: 150 });
const vectors = lengths.chain(vectorOf);
const norms = fc.constantFrom('backward', 'forward', 'ortho');
const sides = fc.integer({ min: 1, max: 9 });
const matrices = fc
  .tuple(sides, sides)
  .chain(([rows, columns]) => complexOf(fc.array(vectorOf(columns), { minLength: rows, maxLength: rows })));

const check = (...args) => fc.assert(fc.property(...args), { numRuns: 40 });
const energy = (...parts) => sum(parts.flatMap((part) => Array.from(part, (x) => x * x)));
const fitted = (values, n, filler = 0) => range(n).map((i) => values[i] ?? filler);
const complexNoise = (n) => ({ re: noise(n), im: noise(n, n + 1) });

test('every small length agrees with the sums that define the transforms', () => {
  for (const n of [...range(70).map((i) => i + 1), 127, 128, 129, 130, 131]) {
    const z = complexNoise(n);
    expectNear(fft(z), naive.dft(z));
    expectNear(ifft(z), naive.dft(z, 1, 1 / n));
    expectNear(fft(z.re), naive.dft({ re: z.re }));
    expectNear(ifft(z.re), naive.dft({ re: z.re }, 1, 1 / n));
    expectNear(dct(z.re), naive.dct(z.re));
    expectNear(dst(z.re), naive.dst(z.re));
  }
});

test.each([65_521, 65_536, 65_537, 65_539, 48_000])('length %i is as accurate as a short one', (n) => {
  const z = complexNoise(n);
  for (const x of [z, { re: z.re }]) {
    const { re, im } = fft(x.im ? x : x.re);
    const picks = [0, 1, n >> 1, (n >> 1) + 1, n - 1];
    expectNear(
      picks.map((k) => ({ re: re[k], im: im[k] })),
      picks.map((k) => naive.frequency(x, k)),
    );
  }
  const back = ifft(fft(z));
  expect(z.re.every((re, i) => Math.hypot(back.re[i] - re, back.im[i] - z.im[i]) < 1e-14)).toBe(true);
});

test('ifft undoes fft, and ifft2 undoes fft2, under every norm', () => {
  check(
    lengths.chain((n) => complexOf(vectorOf(n))),
    norms,
    (z, norm) => expectNear(ifft(fft(z, { norm }), { norm }), z),
  );
  check(matrices, norms, (z, norm) => expectNear(ifft2(fft2(z, { norm }), { norm }), z));
});

test('idwt undoes dwt, and dst undoes itself', () => {
  check(vectors, (x) => {
    const rows = dwt(x);
    const [cA, cD] = ['cA', 'cD'].map((name) => rows.map((row) => row[name]));
    expectNear(idwt(cA, cD), fitted(x, 2 * rows.length, x.at(-1)));
    expectNear(
      dst(dst(x)).map((v) => v / (2 * x.length + 2)),
      x,
    );
  });
});

test("the orthonormal transforms keep a signal's energy", () => {
  check(vectors, (x) => {
    const { re, im } = fft(x, { norm: 'ortho' });
    expectNear(energy(re, im), energy(x));
    expectNear(energy(dct(x)), energy(x));
    expectNear(energy(dwt([...x, ...x]).flatMap(Object.values)), 2 * energy(x));
  });
});

test('the transforms are linear', () => {
  const pairs = lengths.chain((n) => fc.tuple(vectorOf(n), vectorOf(n)));
  const parts = (transform) => (x) => Object.values(transform(x)).flatMap((part) => [...part]);
  check(pairs, fc.integer({ min: 2, max: 9 }), ([x, y], factor) => {
    const mix = (a, b) => a.map((v, i) => factor * v + b[i]);
    for (const transform of [parts(fft), parts(ifft), dct, dst]) {
      expectNear(transform(mix(x, y)), mix(transform(x), transform(y)), 1e-11);
    }
  });
});

test('n cuts or pads before the transform, and no call sees what an earlier one left behind', () => {
  check(vectors, lengths, (x, n) => {
    fft(complexNoise(n));
    fft(noise(n));
    expect(fft(x, { n })).toEqual(fft(fitted(x, n)));
    expect(ifft({ re: x, im: x }, { n })).toEqual(ifft({ re: fitted(x, n), im: fitted(x, n) }));
  });
});

test('fft2 transforms the rows and then the columns of the matrix as s cuts or pads it', () => {
  const eachRow = ({ re, im }) => {
    const rows = re.map((row, i) => naive.dft({ re: row, im: im[i] }));
    const transposed = (part) => range(re[0].length).map((j) => rows.map((row) => row[part][j]));
    return { re: transposed('re'), im: transposed('im') };
  };
  check(matrices, sides, sides, (z, rows, columns) => {
    const fit = (part) => fitted(part, rows, []).map((row) => fitted(row, columns));
    const s = [rows, columns];
    expectNear(fft2(z, { s }), eachRow(eachRow({ re: fit(z.re), im: fit(z.im) })));
    expectNear(fft2(z.re, { s }), eachRow(eachRow({ re: fit(z.re), im: fit([]) })));
  });
});

test('the spectrum of real values is exactly symmetric', () => {
  for (const n of [6, 7, 8]) {
    const { re, im } = fft(noise(n));
    expect([[...re.slice(1)], [...im]]).toEqual([
      [...re.slice(1).reverse()],
      [
        0,
        ...im
          .slice(1)
          .reverse()
          .map((v) => 0 - v),
      ],
    ]);
  }
});

test('typed arrays of every kind, and views of them, give what plain arrays give, and are not changed', () => {
  const plain = [3, 1, 4, 1, 5];
  const kinds = [Int8Array, Uint16Array, Int32Array, Float32Array, Float64Array];
  const inputs = [...kinds.map((Kind) => Kind.from([9, ...plain]).subarray(1)), BigInt64Array.from(plain, BigInt)];
  for (const x of [...inputs, plain.map(BigInt)]) {
    for (const transform of [fft, ifft, dct, dst, dwt]) expect(transform(x)).toEqual(transform(plain));
    expect(fft2([x, x])).toEqual(fft2([plain, plain]));
    expect(Array.from(x, Number)).toEqual(plain);
  }
});

test.each([
  [fftInPlace, fft],
  [ifftInPlace, ifft],
])('%o writes over a complex vector that is long enough, and over nothing else', (inPlace, pure) => {
  const z = complexNoise(6);
  for (const Kind of [Array, Float64Array, Float32Array]) {
    for (const n of [4, 6, 7]) {
      const x = { re: Kind.from(z.re), im: Kind.from(z.im) };
      const expected = pure(x, { n });
      expect(inPlace(x, { n })).toEqual(expected);
      const after = (part) => Kind.from(n > 6 ? z[part] : [...expected[part], ...z[part].slice(n)]);
      expect(x).toEqual({ re: after('re'), im: after('im') });
    }
  }
  const real = Float64Array.from(z.re);
  expect([inPlace(real), [...real]]).toEqual([pure(z.re), z.re]);
  expect(inPlace({ re: real, im: real.slice() }).re.buffer).toBe(real.buffer);
});

test.each([
  [fft2InPlace, fft2],
  [ifft2InPlace, ifft2],
])('%o writes over the top left of a complex matrix that is large enough', (inPlace, pure) => {
  const z = { re: [noise(3, 1), noise(3, 2)], im: [noise(3, 3), noise(3, 4)] };
  for (const s of [
    [2, 3],
    [1, 2],
    [3, 2],
    [2, 4],
  ]) {
    const [x, expected, fits] = [structuredClone(z), pure(z, { s }), s[0] <= 2 && s[1] <= 3];
    expect(inPlace(x, { s })).toEqual(expected);
    const after = (part) =>
      z[part].map((row, i) => row.map((old, j) => (fits ? (expected[part][i]?.[j] ?? old) : old)));
    expect(x).toEqual({ re: after('re'), im: after('im') });
  }
});

test('abs and mul keep the form of their input, and abs neither overflows nor underflows', () => {
  expect(abs({ re: [[3, 5]], im: [[-4, 12]] })).toEqual([Float64Array.of(5, 13)]);
  expect(mul({ re: [[1], [2]], im: [[3], [4]] }, 2).im).toEqual([Float64Array.of(6), Float64Array.of(8)]);
  for (const scale of [2 ** 1000, 2 ** -1000, 0]) expect(abs({ re: 3 * scale, im: 4 * scale })).toBe(5 * scale);
});

test('the cache drops what has gone unused for longest, and never keeps what exceeds its budget', () => {
  const made = [];
  const use = (key, share) => cached(key, () => (made.push(key), { byteLength: share * CACHE_BYTES }));
  for (const key of ['a', 'b', 'a', 'c', 'a', 'b']) use(key, 0.4);
  for (const key of ['huge', 'huge']) use(key, 1);
  use('a', 0.4);
  expect(made).toEqual(['a', 'b', 'c', 'b', 'huge', 'huge']);
});
