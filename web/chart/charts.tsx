import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { TableDescription } from '../../src/protocol/index.js';
import { usePoll } from '../api/use-poll.js';
import { counted } from '../base/format.js';
import { route } from '../base/route.js';
import { useStore } from '../base/store.js';
import { NoRows, Pause } from '../table/live.js';
import { Scroller } from '../ui/grid.js';
import { Pending, Placeholder, Problem } from '../ui/states.js';
import { candidatesOf, choiceOf, type Choice } from './choice.js';
import { ChartControls, colorVariableOf } from './controls.js';
import { Plot } from './plot.js';
import { pointsOf } from './points.js';
import { readSamples, type Samples } from './samples.js';

export function Charts({ table }: { table: TableDescription }): VNode {
  const choice = choiceOf(table.columns, useStore(route).params);
  const subject = JSON.stringify(choice);
  // A new choice ends a pause, since there would be nothing to show for it.
  const [pausedAt, setPausedAt] = useState<string>();
  const isPaused = pausedAt === subject;
  const isEmpty = choice.values.length === 0;
  const { value: samples, error } = usePoll<Samples>(
    subject,
    (signal, last) => readSamples(table, choice, signal, last),
    isPaused || isEmpty,
  );
  if (pausedAt !== undefined && !isPaused) setPausedAt(undefined);
  if (isEmpty) {
    return (
      <Placeholder icon="chart" title="Nothing to chart">
        <p>This table has no numeric column.</p>
      </Placeholder>
    );
  }
  return (
    <>
      <div class="toolbar">
        <Pause isPaused={isPaused} onChange={(pause) => setPausedAt(pause ? subject : undefined)} />
        <ChartControls columns={table.columns} choice={choice} keys={samples?.keys ?? []} />
      </div>
      {samples && <Problem error={error} />}
      {samples ? <Plots table={table} choice={choice} samples={samples} /> : <Pending error={error} />}
    </>
  );
}

function Plots({ table, choice, samples }: { table: TableDescription; choice: Choice; samples: Samples }): VNode {
  const { time, values, key } = choice;
  const { xs, series, isMerged } = useMemo(() => pointsOf(samples.kept, values.length), [samples]);
  if (xs.length === 0 && table.nextOffset === table.firstOffset) return <NoRows table={table} />;
  if (xs.length === 0) {
    return (
      <Placeholder icon="search" title="No rows to chart">
        <p>None of the latest rows has {key ? `${key.value} as its ${key.column.name}` : `a ${time?.name}`}.</p>
      </Placeholder>
    );
  }
  const count = counted(samples.kept.length, 'row');
  const candidates = candidatesOf(table.columns).values;
  return (
    <Scroller label="Charts">
      <div class="plots">
        {values.map((column, i) => (
          <Plot
            key={column.name}
            {...{ column, time, xs }}
            series={series[i]}
            colorVariable={colorVariableOf(candidates.indexOf(column))}
          />
        ))}
        <p class="muted">
          {samples.hasSkipped ? `A sample of ${count}, since they come faster than they are read` : `The last ${count}`}
          {key && ` where ${key.column.name} is ${key.value}`}.
          {isMerged && ' Where a point stands for several rows, the line is their mean and the band their range.'}
          {time && ' Times are in UTC.'}
        </p>
      </div>
    </Scroller>
  );
}
