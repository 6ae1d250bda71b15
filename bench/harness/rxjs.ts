/** RxJS on row objects. A workload says what one key does with a row, and that runs in both of the usual forms. */
import { groupBy, mergeMap, Observable, Subject, type OperatorFunction, type Subscriber } from 'rxjs';
import { secondsOf } from '../support/measure.js';
import { onRows, type RowMaker } from './rows.js';
import type { Ticks } from './ticks.js';
import type { Contender, Result } from './workload.js';

/** Holds one key's state. */
export type Step<In, Out> = (row: In, out: Subscriber<Out>) => void;

export interface RowVersion<In, Out> {
  readonly rowAt: RowMaker<In>;
  readonly stepOf: (sym: string) => Step<In, Out>;
  readonly columns: number;
  readonly tally: (row: Out, checksum: Float64Array) => void;
}

type Keyed = { sym: string };
type Form = <In extends Keyed, Out>(stepOf: (sym: string) => Step<In, Out>) => OperatorFunction<In, Out>;

const withGroupBy: Form = (stepOf) => (source) =>
  source.pipe(
    groupBy(({ sym }) => sym),
    mergeMap((group) => {
      const step = stepOf(group.key);
      return new Observable<never>((out) => group.subscribe((row) => step(row, out)));
    }),
  );

const withMap: Form = (stepOf) => (source) =>
  new Observable((out) => {
    const steps = new Map<string, ReturnType<typeof stepOf>>();
    return source.subscribe((row) => {
      let step = steps.get(row.sym);
      if (!step) steps.set(row.sym, (step = stepOf(row.sym)));
      step(row, out);
    });
  });

/** `groupBy` is the idiom. One operator with a `Map` of states is what a user who has profiled it writes instead. */
const FORMS = { 'RxJS groupBy': withGroupBy, 'RxJS Map': withMap };

export function rxjsContenders<In extends Keyed, Out>(
  ticks: Ticks,
  { rowAt, stepOf, columns, tally }: RowVersion<In, Out>,
  forms: readonly (keyof typeof FORMS)[] = ['RxJS groupBy', 'RxJS Map'],
): Contender[] {
  const time = async (form: Form, appends: Iterable<In[]>): Promise<Result> => {
    const checksum = new Float64Array(columns);
    const input = new Subject<In>();
    input.pipe(form(stepOf)).subscribe((row) => tally(row, checksum));
    const seconds = await secondsOf(() => {
      for (const rows of appends) for (const row of rows) input.next(row);
    });
    return { seconds, checksum: [...checksum] };
  };
  return forms.map((name) => ({
    name,
    run: () => onRows(ticks, ticks.appendRows, rowAt, (appends) => time(FORMS[name], appends)),
  }));
}
