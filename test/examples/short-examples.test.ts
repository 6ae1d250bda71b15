import { expect, test, vi } from 'vitest';

/** Runs an example, and gives the rows of the table that it prints. */
async function printedBy(name) {
  const table = vi.spyOn(console, 'table').mockImplementation(() => {});
  try {
    await import(`../../examples/${name}.ts`);
    return table.mock.calls[0][0].map(Object.values);
  } finally {
    table.mockRestore();
  }
}

test('OHLC bars', async () => {
  expect(await printedBy('ohlc-bars')).toEqual([
    ['2026-03-02T09:30:00.000', 'ACME', 10, 11, 9.5, 9.5, 400, 10.375],
    ['2026-03-02T09:30:00.000', 'BOLT', 52, 52, 52, 52, 40, 52],
    ['2026-03-02T09:31:00.000', 'ACME', 10.5, 10.5, 10.5, 10.5, 300, 10.5],
  ]);
});

test('trades joined to quotes', async () => {
  expect(await printedBy('trades-to-quotes')).toEqual([
    ['09:30:00.250', 'ACME', 10.25, '09:30:00.100', 0.125],
    ['09:30:00.700', 'ACME', 10.25, '09:30:00.500', 0.25],
    ['09:30:00.800', 'BOLT', 52, '09:30:00.600', 0],
  ]);
});

test('Alpha 1 equals the formula, computed day by day', async () => {
  const stocks = ['ACME', 'BOLT', 'CORE', 'DUNE'];
  const lastDays = (day, length) => Array.from({ length }, (_, i) => day - length + 1 + i);
  const peakOf = (stock, today) => {
    const close = (day) => 50 + 10 * Math.sin(day * (0.5 + 0.4 * stock));
    const gain = (day) => close(day) / close(day - 1) - 1;
    const variance = (day) => {
      const gains = lastDays(day, 20).map(gain);
      const mean = gains.reduce((a, b) => a + b) / 20;
      return gains.reduce((total, value) => total + (value - mean) ** 2, 0) / 19;
    };
    const powers = lastDays(today, 5).map((day) => (gain(day) < 0 ? variance(day) : close(day) ** 2));
    return powers.indexOf(Math.max(...powers));
  };
  const expected = [28, 29].flatMap((day) => {
    const peaks = stocks.map((_, stock) => peakOf(stock, day));
    return stocks.map((sym, i) => [
      `2026-03-${day + 1}`,
      sym,
      (peaks.filter((peak) => peak < peaks[i]).length + 1) / 4 - 0.5,
    ]);
  });
  expect(await printedBy('alpha-1')).toEqual(expected);
  expect(new Set(expected.map(([, , alpha]) => alpha)).size).toBeGreaterThan(2);
});

test('sensor alerts', async () => {
  expect(await printedBy('sensor-alerts')).toEqual([
    ['pump pressure jumped', '08:00:10', 7],
    ['boiler hot three times running', '08:00:20', 92],
    ['fan stopped', '08:00:40', 0],
  ]);
});

test('a bearing fault raises one alert two seconds after it begins, and the healthy machines none', async () => {
  expect(await printedBy('bearing-fault')).toEqual([['pump', '00:00:06', 89, expect.closeTo(18, -0.5)]]);
});

test('an order that is paid in time is closed as paid, and one that is not is cancelled at its deadline', async () => {
  expect(await printedBy('order-timeout')).toEqual([
    ['2026-03-02T12:04:00.000', 'A1', 'paid', 30],
    ['2026-03-02T12:15:00.000', 'B2', 'cancelled', 50],
  ]);
});

test('each request gets its own response, or none', async () => {
  expect(await printedBy('request-response')).toEqual([
    ['bolt', 7, 'reserved, 3 left'],
    ['nut', 1, 'no answer'],
    ['bolt', 7, 'refused, 3 left'],
  ]);
});
