import type { VNode } from 'preact';
import type { GraphDescription } from '../../src/protocol/index.js';
import { useIsCluster } from '../api/session.js';
import { usePoll } from '../api/use-poll.js';
import { bytes, counted, sum, whole } from '../base/format.js';
import { shortName } from '../base/names.js';
import { Topology } from '../topology/topology.js';
import { Badge, StatusBadge } from '../ui/badge.js';
import { PageHeader, Views } from '../ui/page.js';
import { Notice, Pending, Problem } from '../ui/states.js';
import { RateStat, Stat } from '../ui/stats.js';
import { useAction } from './action.js';
import { Checkpoints } from './checkpoints.js';
import { checkpointAge, isBehind, lagOf, readGraph, type GraphName, type LiveGraph } from './figures.js';
import { LifeCycle } from './life-cycle.js';
import { NodeList, TaskList } from './lists.js';

export function GraphPage({ name, onChange }: { name: GraphName; onChange: () => void }): VNode {
  const { value: live, error, refresh } = usePoll<LiveGraph>('', (signal, last) => readGraph(name, signal, last));
  const action = useAction(() => {
    refresh();
    onChange();
  });
  const isCluster = useIsCluster();
  if (!live) return <Pending error={error} />;
  const { graph } = live;
  const views = [
    { title: 'Topology', content: <Topology live={live} /> },
    { title: 'Nodes', content: <NodeList live={live} /> },
    ...(graph.tasks.length > 1 ? [{ title: 'Tasks', content: <TaskList tasks={graph.tasks} /> }] : []),
    { title: 'Checkpoints', content: <Checkpoints name={name} isRunning={graph.status === 'running'} /> },
  ];
  return (
    <>
      <PageHeader title={graph.name}>
        <span role="status">
          <StatusBadge status={graph.status} />
        </span>
        <Badge>{graph.semantics}</Badge>
        <div class="push">
          {isCluster ? (
            <span class="muted">It runs while it has workers</span>
          ) : (
            <LifeCycle name={name} status={graph.status} action={action} />
          )}
        </div>
      </PageHeader>
      <Problem error={error} />
      {action.refusal}
      <Reason graph={graph} />
      <Figures live={live} />
      <Views views={views} />
    </>
  );
}

function Figures({ live: { graph, nodes, rates } }: { live: LiveGraph }): VNode {
  const lag = lagOf(graph);
  const unit = useIsCluster() ? 'offset' : 'row';
  const lateRows = sum(nodes.map((node) => node.lateRows));
  const isSized = nodes.some(({ stateBytes }) => stateBytes !== null);
  return (
    <dl class="stats">
      <RateStat label="Input" rates={rates} counter="input" />
      <RateStat label="Output" rates={rates} counter="output" />
      <Stat
        label="Lag"
        value={whole(lag)}
        unit={lag === 1 ? unit : `${unit}s`}
        tone={isBehind(lag, rates.of('input')) && 'warn'}
      />
      <Stat label="State" value={bytes(isSized ? sum(nodes.map((node) => node.stateBytes)) : null)} />
      <Stat label="Late rows" value={whole(isSized ? lateRows : null)} tone={lateRows > 0 && 'warn'} />
      <Stat label="Checkpoint" value={checkpointAge(graph)} />
    </dl>
  );
}

function Reason({ graph: { status, reason, sources } }: { graph: GraphDescription }): VNode {
  const rejecting = sources.filter(({ rejected }) => rejected > 0);
  const isFault = status === 'failed' || status === 'error';
  return (
    <>
      {reason && isFault && (
        <Notice
          icon="alert"
          tone={status === 'failed' ? 'bad' : 'warn'}
          title={status === 'failed' ? 'This graph has failed' : 'This graph has met a fault'}
        >
          {status === 'failed' ? 'Resubmitting goes on with the batch that failed.' : 'It is being rebuilt.'}
          <pre tabIndex={0}>{reason}</pre>
        </Notice>
      )}
      {reason && !isFault && (
        <Notice icon="pause" title={`This graph is ${status}:`}>
          {reason}
        </Notice>
      )}
      {rejecting.length > 0 && (
        <Notice icon="alert" title="Bad messages">
          {rejecting.map(({ table, rejected }) => `${counted(rejected, 'message')} for ${shortName(table)}`).join(', ')}{' '}
          could not be read as rows.
        </Notice>
      )}
    </>
  );
}
