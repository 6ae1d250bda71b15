const COLUMNS = {
  BOOL: false,
  CHAR: -128,
  SHORT: 32_767,
  INT: -(2 ** 31),
  LONG: 2n ** 53n + 1n,
  FLOAT: 0.1,
  DOUBLE: 1e-300,
  STRING: ' 日本 "x"\n',
  SYMBOL: '000001',
  BLOB: Uint8Array.of(0, 255, 10),
  DATE: '1969-12-31',
  MONTH: '2024-02',
  TIME: '23:59:59.999',
  MINUTE: '09:30',
  SECOND: '09:30:01',
  DATETIME: '1950-01-02T03:04:05',
  TIMESTAMP: '1969-12-31T23:59:59.999',
  NANOTIME: '00:00:00.000000001',
  NANOTIMESTAMP: '2024-01-02T03:04:05.123456789',
  'LONG[]': [-(2n ** 62n) - 1n, null],
  'STRING[]': ['a', null],
};

/** A column of each type, named after it. */
export const EVERY_TYPE = Object.fromEntries(Object.keys(COLUMNS).map((type) => [type, type]));

/** Values that are easily mangled, a row of nulls, and two times a nanosecond apart. */
export const everyTypeRows = () => [COLUMNS, {}, { NANOTIMESTAMP: '2024-01-02T03:04:05.123456790', 'LONG[]': [] }];
