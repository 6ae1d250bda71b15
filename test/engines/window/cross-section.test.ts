import { describe, expect, it } from 'vitest';
import { drive } from './scripts.js';
import { start, TRADES } from './support.js';

describe('crossSectionalEngine', () => {
  it('ranks within each context, at the time on the clock', async () => {
    const metrics = ['sym', 'rank(qty - avg(qty)) as place'];
    const settings = { schema: { sym: 'SYMBOL', sector: 'STRING', qty: 'INT' }, startTime: 77 };
    const engine = await start(
      'crossSectionalEngine',
      { keyColumn: 'sym', contextByColumn: 'sector', metrics },
      settings,
    );
    expect(engine.schema).toEqual({ time: 'TIMESTAMP', sector: 'STRING', sym: 'SYMBOL', place: 'INT' });
    expect(await engine.push(['A', 'oil', 1], ['B', 'gas', 5], ['C', 'oil', 2], ['A', 'oil', 3])).toEqual([
      [77, 'oil', 'A', 1],
      [77, 'oil', 'C', 0],
      [77, 'gas', 'B', 0],
    ]);
  });

  it('calculates on the clock only after a change', async () => {
    const options = { keyColumn: 'sym', metrics: 'sum(qty)', triggeringPattern: 'interval' };
    const engine = await start('crossSectionalEngine', options, { startTime: 30 });
    await engine.advance(1500);
    await engine.push([null, 'A', 1]);
    expect(await engine.advance(10_000)).toEqual([[2030, 1]]);
  });

  it('gives each row of a large append the table as it then was', () => {
    const engine = drive(
      'crossSectionalEngine',
      { keyColumn: 'sym', metrics: 'sum(qty)', triggeringPattern: 'perRow' },
      TRADES,
    );
    const output = engine.push(Array.from({ length: 1000 }, (_, i) => [0, `key${i % 100}`, 1 + Math.floor(i / 100)]));
    expect(output.map((row) => row[1])).toEqual(output.map((_, i) => i + 1));
    expect(output).toHaveLength(1000);
  });

  it('takes metrics that read no column', () => {
    const engine = drive('crossSectionalEngine', { keyColumn: 'sym', metrics: ['size(1) as keys', '7'] }, TRADES);
    expect(engine.push(['A', 'B', 'A'].map((sym) => [0, sym, 1]))[0].slice(1)).toEqual([2, 7]);
  });
});
