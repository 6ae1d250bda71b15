import type { VNode } from 'preact';
import type { Checkpoint } from '../../src/protocol/index.js';
import { request } from '../api/request.js';
import { useIsCluster, useSession } from '../api/session.js';
import { usePoll } from '../api/use-poll.js';
import { duration, instant } from '../base/format.js';
import { Badge, type Tone } from '../ui/badge.js';
import { Grid, type GridColumn } from '../ui/grid.js';
import { Pending, Placeholder } from '../ui/states.js';
import { ActionButton, useAction } from './action.js';
import type { GraphName } from './figures.js';

const OUTCOMES: Record<Checkpoint['status'], readonly [text: string, tone: Tone]> = {
  RUNNING: ['Under way', 'accent'],
  SUCCESS: ['Kept', 'good'],
  PURGED: ['Superseded', 'neutral'],
  CANCELED: ['Cancelled', 'neutral'],
  FAILED: ['Timed out', 'bad'],
  ERROR: ['Failed', 'bad'],
};

const COLUMNS: GridColumn<Checkpoint>[] = [
  { title: 'Checkpoint', cell: ({ checkpointId }) => checkpointId },
  { title: 'Status', cell: ({ status }) => <Badge tone={OUTCOMES[status][1]}>{OUTCOMES[status][0]}</Badge> },
  { title: 'Started (UTC)', cell: ({ createdTimeStamp }) => <code>{instant(createdTimeStamp)}</code> },
  {
    title: 'Took',
    isNumber: true,
    cell: ({ createdTimeStamp: start, finishedTimeStamp: end }) =>
      duration(end === null ? null : Date.parse(end) - Date.parse(start)),
  },
  { title: 'Held the graph up', isNumber: true, cell: ({ pauseMs }) => duration(pauseMs) },
];

const WHY: GridColumn<Checkpoint> = { title: 'Reason', cell: ({ extra }) => <span class="prose">{extra}</span> };

export function Checkpoints({ name, isRunning }: { name: GraphName; isRunning: boolean }): VNode {
  const { durable } = useSession().info;
  const isCluster = useIsCluster();
  const { value, error, refresh } = usePoll(
    '',
    (signal) => request('listCheckpoints', name, { signal }),
    !durable || isCluster,
  );
  const action = useAction(refresh);
  if (!durable) {
    return (
      <Placeholder icon="checkpoint" title="This runtime is in memory">
        <p>
          Its state ends with the process. Give <code>openRuntime</code> a <code>dir</code>, and its graphs take
          checkpoints and survive a crash.
        </p>
      </Placeholder>
    );
  }
  if (isCluster) {
    return (
      <Placeholder icon="checkpoint" title="Each task keeps its own state">
        <p>In a cluster, a task commits its state to Kafka together with its output.</p>
      </Placeholder>
    );
  }
  if (!value) return <Pending error={error} />;
  const { config, checkpoints } = value;
  return (
    <>
      {action.refusal}
      <div class="toolbar">
        <p class="muted">
          {config.enable ? `Taken every ${duration(config.interval)} and at each stop.` : 'Taken at each stop.'} The
          last {config.maxRetainedCheckpoints === 1 ? 'is' : `${config.maxRetainedCheckpoints} are`} kept.
        </p>
        <div class="push">
          <ActionButton
            icon="checkpoint"
            label="Take one now"
            isBlocked={action.isBusy || !isRunning}
            onClick={() => action.run('take a checkpoint', () => request('takeCheckpoint', name))}
          />
        </div>
      </div>
      {checkpoints.length === 0 ? (
        <Placeholder icon="checkpoint" title="No checkpoints yet">
          <p>Until the first, a restart repeats the graph's work from its beginning.</p>
        </Placeholder>
      ) : (
        <Grid
          label="Checkpoints"
          columns={checkpoints.some(({ extra }) => extra) ? [...COLUMNS, WHY] : COLUMNS}
          rows={checkpoints.toReversed()}
          keyOf={({ checkpointId, createdTimeStamp }) => `${checkpointId} ${createdTimeStamp}`}
        />
      )}
    </>
  );
}
