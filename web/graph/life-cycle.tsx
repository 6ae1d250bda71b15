import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { GraphDescription } from '../../src/protocol/index.js';
import { request } from '../api/request.js';
import { useSession } from '../api/session.js';
import { ActionButton, type Action } from './action.js';
import type { GraphName } from './figures.js';

const STOP = { route: 'stopGraph', label: 'Stop', icon: 'stop' } as const;
const START = { route: 'startGraph', label: 'Start', icon: 'play' } as const;
const RESUBMIT = { route: 'resubmitGraph', label: 'Resubmit', icon: 'retry' } as const;

/** The one step that leads on from each status. */
const STEPS = {
  building: STOP,
  running: STOP,
  stopped: START,
  error: RESUBMIT,
  failed: RESUBMIT,
  destroying: RESUBMIT,
  destroyed: RESUBMIT,
};

interface LifeCycleProps {
  readonly name: GraphName;
  readonly status: GraphDescription['status'];
  readonly action: Action;
}

export function LifeCycle({ name, status, action }: LifeCycleProps): VNode {
  const isReadOnly = useSession().info.access === 'read';
  const dialog = useRef<HTMLDialogElement>(null);
  const step = STEPS[status];
  const take = ({ route, label }: typeof step): void =>
    action.run(`${label.toLowerCase()} the graph`, () => request(route, name));
  return (
    <>
      {isReadOnly && <span class="muted">Read-only</span>}
      <ActionButton
        icon={step.icon}
        label={step.label}
        isPrimary={step !== STOP}
        isBlocked={action.isBusy || status === 'building' || status === 'destroying'}
        onClick={() => (step === STOP ? dialog.current!.showModal() : take(step))}
      />
      <dialog ref={dialog} aria-labelledby="stop-title" aria-describedby="stop-effect">
        <h2 id="stop-title">Stop {name.graph}?</h2>
        <p id="stop-effect" class="muted">
          It keeps its state, and its tables still accept rows. When you start it again, it goes on where it stopped.
        </p>
        <form method="dialog">
          <button class="button">Cancel</button>
          <button class="button primary" onClick={() => take(STOP)}>
            Stop the graph
          </button>
        </form>
      </dialog>
    </>
  );
}
