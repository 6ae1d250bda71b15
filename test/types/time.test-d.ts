import { Batch, type Row } from 'orcastream';
import { interval, temporalSeq, transFreq } from 'orcastream/time';
import { expectTypeOf } from 'vitest';

// A label has the form of its time.
expectTypeOf(transFreq('2024-01-01', 'M')).toEqualTypeOf<string>();
expectTypeOf(transFreq([new Date(), null], 'M')).toEqualTypeOf<(Date | null)[]>();
expectTypeOf(temporalSeq('2024-01-01', '2024-03-01', 'M')).toEqualTypeOf<string[]>();
// @ts-expect-error The two ends have one form.
temporalSeq('2024-01-01', new Date(), 'M');

// Rows give rows, and untyped data counts as rows.
const batch = Batch.fromRows({ t: 'INT', x: 'DOUBLE' }, []);
expectTypeOf(interval(batch, 't', 1, 0, 'sum(x)')).toEqualTypeOf<Batch>();
expectTypeOf(interval(batch.toArrow(), 't', 1, 0, 'sum(x)')).toEqualTypeOf<Batch>();
expectTypeOf(interval(batch.toRows(), 't', 1, 0, 'sum(x)')).toEqualTypeOf<Row[]>();
expectTypeOf(interval(JSON.parse('[]'), 't', 1, 0, 'sum(x)')).toEqualTypeOf<Row[]>();
