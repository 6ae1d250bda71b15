// Appends to market.ts without a break, and afterwards holds the cluster's output against that of one process.
import { setTimeout } from 'node:timers/promises';
import { openRuntime } from 'orcastream';
import { expect, onTestFinished } from 'vitest';
import market from './market.js';
import { byKey } from './support.js';

const OUTPUTS = { running: 'sym', bars: 'venue', costs: 'sym' };
const ROWS = 25;
/** It sets the rate of the input. Nothing is waited for by time. */
const PACE = 40;

/** Trades and quotes take turns, and time only rises. */
export function appendNumber(n): [table: string, rows: object[]] {
  const rows = Array.from({ length: ROWS }, (_, i) => {
    const tick = n * ROWS + i;
    const noise = Math.imul(tick + 1, 0x9e3779b1) >>> 8;
    const common = { time: 1_700_000_000_000 + tick, sym: `S${noise % 23}` };
    const price = 100 + (noise % 1000) / 8;
    return n % 3 === 2
      ? { ...common, bid: price }
      : { ...common, venue: `V${(noise >> 5) % 5}`, price, qty: 1 + (noise % 97) };
  });
  return [n % 3 === 2 ? 'quotes' : 'trades', rows];
}

export class Trading {
  private appended = 0;
  private isOver = false;
  private readonly feeding;
  /** What live subscribers have been given, which must be the same as what is read at the end. */
  private readonly seen = Object.fromEntries(Object.keys(OUTPUTS).map((table) => [table, []]));
  private failure;

  constructor(private readonly cluster) {
    const fail = (error) => (this.failure ??= error);
    this.feeding = this.feed().catch(fail);
    for (const table of Object.keys(OUTPUTS)) this.follow(table).catch(fail);
    onTestFinished(() => this.stop());
  }

  /** Waits until rows that are appended from now on have come out of all three engines. */
  async flows() {
    const from = appendNumber(this.appended + 1)[1][0].time + 300;
    const hasPassed = (rows) => rows.length > 0 && Date.parse(`${rows.at(-1).time.replace(/Z$/, '')}Z`) >= from;
    await expect.poll(() => this.failure ?? Object.values(this.seen).map(hasPassed)).toEqual([true, true, true]);
  }

  async expectSameAsOneProcess() {
    await this.stop();
    expect(this.failure).toBeUndefined();
    await this.cluster.settled();
    const runtime = await openRuntime();
    const local = await runtime.createCatalog('orca');
    await market(local).submit();
    for (let n = 0; n < this.appended; n++) await local.appendOrcaStreamTable(...appendNumber(n));
    await runtime.idle();
    for (const [table, key] of Object.entries(OUTPUTS)) {
      const expected = await local.table(table).read();
      expect(expected.length).toBeGreaterThan(50);
      await expect.poll(() => this.seen[table].length, { message: table }).toBeGreaterThanOrEqual(expected.length);
      expect(byKey(await this.cluster.orca.table(table).read(), key), table).toEqual(byKey(expected, key));
      expect(byKey({ toJSON: () => this.seen[table] }, key), table).toEqual(byKey(expected, key));
    }
    await runtime.close();
  }

  private stop() {
    this.isOver = true;
    return this.feeding;
  }

  private async feed() {
    for (; !this.isOver; this.appended++) {
      await Promise.all([this.cluster.orca.appendOrcaStreamTable(...appendNumber(this.appended)), setTimeout(PACE)]);
    }
  }

  private async follow(table) {
    for await (const batch of this.cluster.orca.table(table).subscribe({ offset: 0 }))
      this.seen[table].push(...batch.toJSON());
  }
}
