/** The columns of a level-2 snapshot, as files hold them and once cleaned, and those of the bars. */
import type { Schema } from 'orcastream';

export const QUOTE = {
  SecurityID: 'SYMBOL',
  DateTime: 'TIMESTAMP',
  PreClosePx: 'DOUBLE',
  OpenPx: 'DOUBLE',
  HighPx: 'DOUBLE',
  LowPx: 'DOUBLE',
  LastPx: 'DOUBLE',
  /** This and the next are running totals, which start again each day. */
  TotalVolumeTrade: 'LONG',
  TotalValueTrade: 'DOUBLE',
  InstrumentStatus: 'SYMBOL',
} as const;

/** Each side of the book has ten price levels, and the sizes of the first fifty orders at its best price. */
export const BOOK = ['Bid', 'Offer'].flatMap((side) => [
  ladder(`${side}Price`, 'DOUBLE', 10),
  ladder(`${side}OrderQty`, 'INT', 10),
  ladder(`${side}NumOrders`, 'INT', 10),
  ladder(`${side}Orders`, 'INT', 50),
]);

/** An array column `BidPrice`, which a file spreads over the columns `BidPrice0`, `BidPrice1`, and so on. */
function ladder(
  name: string,
  type: 'DOUBLE' | 'INT',
  depth: number,
): { name: string; type: 'DOUBLE' | 'INT'; columns: string[] } {
  return { name, type, columns: Array.from({ length: depth }, (_, level) => `${name}${level}`) };
}

export const RAW_SNAPSHOT: Schema = {
  ...QUOTE,
  ...Object.fromEntries(BOOK.flatMap(({ type, columns }) => columns.map((column) => [column, type]))),
};

export const SNAPSHOT: Schema = {
  ...QUOTE,
  ...Object.fromEntries(BOOK.map(({ name, type }) => [name, `${type}[]` as const])),
};

const BAR = {
  SecurityID: 'SYMBOL',
  Open: 'DOUBLE',
  High: 'DOUBLE',
  Low: 'DOUBLE',
  Close: 'DOUBLE',
  Volume: 'LONG',
  Amount: 'DOUBLE',
  Vwap: 'DOUBLE',
} as const;

/** `DateTime` is the start of the minute. A minute without a snapshot has no bar. */
export const MINUTE_BAR = { DateTime: 'TIMESTAMP', ...BAR } as const;

export const DAILY_BAR = { TradeDate: 'DATE', ...BAR } as const;
