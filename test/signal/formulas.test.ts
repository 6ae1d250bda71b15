import { abs, dct, dst, dwt, fft, fft2, ifft, secc } from 'orcastream/signal';
import { expect, test } from 'vitest';
import { RowProgram } from '../../src/formula/programs/row-program.js';
import { Heap } from '../../src/kernel/memory/heap.js';
import { batchOf, bind, evaluate, valuesOf } from '../formula/evaluate.js';
import { expectClose } from '../support/close-to.js';
import { orcaError } from '../support/runtime.js';
import { noise, range } from './naive.js';

const [x, y] = [noise(6, 1), noise(6, 2)];
const COLUMNS = { x: ['DOUBLE[]', x], y: ['DOUBLE[]', y], n: ['LONG[]', [3, 1, 4]], k: ['INT', 2] };
const valueOf = (formula) => evaluate(formula, COLUMNS).values[0];

test.each([
  ['abs(fft(x))', abs(fft(x))],
  ['real(fft(n))', fft([3, 1, 4]).re],
  ['highDouble(x.fft(5, "ortho"))', fft(x, { n: 5, norm: 'ortho' }).im],
  ['lowDouble(ifft(complex(x, y), norm="forward"))', ifft({ re: x, im: y }, { norm: 'forward' }).re],
  ['real(ifft(fft(x)))', x],
  ['imag(fft2(x, [2, 3]))', fft2([x.slice(0, 3), x.slice(3)]).im.flatMap((row) => [...row])],
  ['real(ifft2(fft2(x, 3 2), 3 2))', x],
  ['dct(x)', dct(x)],
  ['dst(n)', dst([3, 1, 4])],
  ['dwt(n)[1]', dwt([3, 1, 4]).map(({ cD }) => cD)],
  ['idwt(dwt(x)[0], dwt(x)[1])', x],
  ['secc(x, [1, -2])', secc(x, [[1], [-2]], 4).flat()],
  ['abs(fft(x)[1:(k + 2)])', abs(fft(x)).slice(1, 4)],
  ['imag(mul(fft(x), 2.5))', fft(x).im.map((value) => 2.5 * value)],
  ['real(y * fft(x))', fft(x).re.map((value, i) => y[i] * value)],
  ['real(ifft(fft(n, 4) * fft([1, 1], 4)))', [3, 4, 5, 4]],
  ['imag(fft(x) / 6)', fft(x, { norm: 'forward' }).im],
  ['real(ifft(fft(x) + fft(y)))', x.map((value, i) => value + y[i])],
  ['real(ifft(-fft(x) - fft(y)))', x.map((value, i) => -value - y[i])],
  ['imag(y - fft(x))', fft(x).im.map((value) => -value)],
  ['real(ifft(fft([3, 4, 5, 4]) / fft(n, 4)))', [1, 1, 0, 0]],
  ['secc(x, [1, -2], 4)', secc(x, [[1], [-2]], 4).flat()],
  ['abs(complex(n, [4, 0, 3]))', [5, 1, 5]],
])('%s equals what the library gives', (formula, expected) => expectClose(valueOf(formula), [...expected], 1e-13));

test.each([
  ['abs(fft(n)[0])', 'DOUBLE', 8],
  ['abs(complex(3, 2 * k))', 'DOUBLE', 5],
  ['abs(fft(n)[3])', 'DOUBLE', null],
  ['imag(1 / complex(0, 1e200)) * 1e200', 'DOUBLE', -1],
  ['real(complex(3, 4) \\ k)', 'DOUBLE', 1.5],
  ['real(1 / complex(0, 0))', 'DOUBLE', null],
  ['imag(complex(1, 2) + n)', 'DOUBLE[]', [2, 2, 2]],
  ['imag(fft(x) + n)', 'DOUBLE[]', null],
  ['round(n \\ 3, 3 - 1)', 'DOUBLE[]', [1, 0.33, 1.33]],
  ['n[1:3]', 'LONG[]', [1, 4]],
  ['subarray(n, -5:k)', 'LONG[]', [3, 1]],
  ['n[k:2000000000]', 'LONG[]', [4]],
  ['n[k:-1]', 'LONG[]', []],
  ['n[int():2]', 'LONG[]', null],
  ['rowImax(n)', 'INT', 2],
  ['rowImin(n, 1)', 'INT', 1],
  ['rowImax([NULL, 1.5, 1.5])', 'INT', 1],
  ['rowImax(n[0:0])', 'INT', null],
  ['n * k - 1', 'LONG[]', [5, 1, 7]],
  ['7 / (n - 1)', 'LONG[]', [3, null, 2]],
  ['-n + [0.5, NULL, 1]', 'DOUBLE[]', [-2.5, null, -3]],
  ['n + x', 'DOUBLE[]', null],
  ['round(log(n - 1), 1)', 'DOUBLE[]', [0.7, null, 1.1]],
  ['round(log(n - 1), 2) - round(log(n - 1), 1) * 0', 'DOUBLE[]', [0.69, null, 1.1]],
  ['pow(Y=n, X=k) - pow(n, k)', 'DOUBLE[]', [-1, 1, 0]],
  ['abs([-1, 2] + NULL)', 'INT[]', [null, null]],
  ['`a`b + "c"', 'STRING[]', ['ac', 'bc']],
  ['([10:00:00] + 2m) - ([10:00:00] + 1m)', 'INT[]', [60]],
  ['nullFill([1.5, NULL], k)', 'DOUBLE[]', [1.5, 2]],
  ['nullFill(n + x, [1.5])', 'DOUBLE[]', [1.5]],
  ['secc([1, 0, -1], [2])', 'DOUBLE[]', [1, null, -1]],
  ['real(fft([1e308, 1e308]))', 'DOUBLE[]', [null, 0]],
  ['abs(fft(complex(x, n)))', 'DOUBLE[]', null],
  ['abs(complex(x, n))', 'DOUBLE[]', null],
  ['abs(fft2(x, [2, 2]))', 'DOUBLE[]', null],
  ['idwt(x, n)', 'DOUBLE[]', null],
  ['secc(n, x)', 'DOUBLE[]', null],
])('%s', (formula, type, expected) => {
  const result = evaluate(formula, COLUMNS);
  expect(result.type).toBe(type);
  expectClose(result.values, [expected], 1e-13);
});

test.each(['abs(fft(v))', 'imag(ifft(v, 4))', 'dct(v)', 'dst(v)', 'dwt(v)[0]', 'idwt(v, v)', 'secc(v, [1])'])(
  '%s is null for an array that is null, is empty or holds a null, and the next row is not harmed',
  (formula) => {
    const { values } = evaluate(formula, { v: ['FLOAT[]', [1, 2], null, [], [1, null], [1, 2]] });
    expect(values).toEqual([expect.any(Array), null, null, null, values[0]]);
  },
);

test.each([
  ['fft(k)', /fft: X must be an array of numbers \(an array column, or toArray in a window\), but is INT/],
  ['dct(`a`b)', /but is STRING\[\]/],
  ['fft(x, k)', /n must be a constant/],
  ['fft(x, 0)', /n must be from 1 to 10000000/],
  ['fft(x, , "orto")', /Did you mean "ortho"/],
  ['fft(fft(x)[0])', /X must be an array, but is one complex number/],
  ['fft2(x, 6)', /s must be the numbers of rows and columns/],
  ['rowMax(fft(x))', /this is complex. Take abs, real or imag/],
  ['fft(x) % 2', /this is complex/],
  ['fft(x) + `a', /Y must be a number or an array of numbers/],
  ['secc(x, y, 0)', /k must be at least 1/],
  ['fft(x) as spectrum', /It is complex: take abs, real or imag of it, or name both parts/],
  ['abs(dwt(x))', /this call has 2 results/],
  ['real(x)', /X must be complex/],
  ['complex(x, 1)', /two numbers or two arrays/],
  ['x[0:1.5]', /the ends of range must be integers/],
  ['x[k - 1:3]', /Put an end that is calculated in brackets/],
  ['sqrt(`a`b)', /X must be a number, but is STRING/],
])('%s is refused', (formula, message) => {
  expect(() => valueOf(formula)).toThrow(orcaError('INVALID_FORMULA', message));
});

function run(formulas, columns, times = 1) {
  const [batch, heap] = [batchOf(columns), new Heap()];
  const metrics = bind(formulas, batch);
  const program = new RowProgram(
    heap,
    metrics.map(({ node }) => node),
  );
  const results = range(times).map(() => program.run(batch.columns, batch.length));
  return { heap, values: results.at(-1).map((column, i) => valuesOf(metrics[i].type, column)) };
}

test('arithmetic on constant arrays is done once, when the formula is bound', () => {
  const [{ node }] = bind('1 - cos(pi * (0..1))', batchOf(COLUMNS));
  expect(node).toMatchObject({ kind: 'constant', value: [0, 2] });
});

test('the steps of a formula are freed row by row', () => {
  const rows = range(50).map((i) => noise(1000, i));
  const { heap, values } = run('rowMax(abs(fft(v - 1)))', { v: ['DOUBLE[]', ...rows] });
  expect(values[0]).toEqual(rows.map((row) => Math.max(...abs(fft(row.map((v) => v - 1))))));
  expect(heap.handles.values.filter(Array.isArray).length).toBe(rows.length + 5);
});

test('a step that is also a result, is passed on, or is kept as state outlives its row and a sweep', () => {
  const rows = range(40).map((i) => new Array(2000).fill(i));
  const formulas = ['(v + 1)[0]', 'v + 1', 'iif(v[0] > 0, v + 2, v)', 'prev(v + 3)[0]', 'rowSum((v + 4)[0:2])'];
  const { values } = run(formulas, { v: ['DOUBLE[]', ...rows] }, 5);
  expect(values.map((column) => column.map((value) => (Array.isArray(value) ? value.at(-1) : value)))).toEqual(
    [(i) => i + 1, (i) => i + 1, (i) => i && i + 2, (i) => ((i + 39) % 40) + 3, (i) => 2 * i + 8].map((at) =>
      range(40).map(at),
    ),
  );
});
