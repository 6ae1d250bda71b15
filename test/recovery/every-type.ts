const INT64 = [2n ** 53n + 1n, -(2n ** 63n)];

const SAMPLES = {
  BOOL: [true, false],
  CHAR: [-128, 127],
  SHORT: [-32768, 7],
  INT: [-(2 ** 31), 0],
  LONG: INT64,
  FLOAT: [0.5, -0],
  DOUBLE: [0.1, 1e308],
  STRING: ['naïve \u{1F40B}', 'a\0b'],
  SYMBOL: ['A', '__proto__'],
  BLOB: [Uint8Array.of(0, 255), new Uint8Array()],
  DATE: ['1969-12-31', '2024-02-29'],
  MONTH: ['1900-01', '2024-12'],
  MINUTE: ['00:00', '23:59'],
  SECOND: ['00:00:01', '23:59:59'],
  TIME: ['00:00:00.001', '23:59:59.999'],
  NANOTIME: ['00:00:00.000000001', '23:59:59.999999999'],
  DATETIME: ['1969-12-31T23:59:59', '2030-01-01T00:00:00'],
  TIMESTAMP: ['1969-12-31T23:59:59.999', '2030-01-01T00:00:00.001'],
  NANOTIMESTAMP: ['2024-01-01T00:00:00.000000001', '2024-01-01T00:00:00.000000002'],
};

/** A column of each type, and one of arrays of it. */
export const EVERY_TYPE = Object.fromEntries(
  Object.keys(SAMPLES).flatMap((type) => [
    [type, type],
    [`${type}s`, `${type}[]`],
  ]),
);

/** Rows of awkward values, empty arrays and nulls. `variant` shifts them about. */
export function everyTypeRows(variant) {
  const row = (scalar, array) =>
    Object.fromEntries(
      Object.entries(SAMPLES).flatMap(([type, pair]) => [
        [type, scalar(pair)],
        [`${type}s`, array(pair)],
      ]),
    );
  return [
    row(
      (pair) => pair[variant % 2],
      (pair) => [pair[0], null, pair[1]],
    ),
    row(
      (pair) => pair[1 - (variant % 2)],
      () => [],
    ),
    row(
      () => null,
      () => null,
    ),
  ];
}
