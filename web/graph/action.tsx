/** Requests that change something: one at a time, only with write access, and with any refusal shown. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useSession } from '../api/session.js';
import { Icon, IconButton, type IconName } from '../ui/icon.js';
import { Notice } from '../ui/states.js';

export interface Action {
  readonly isBusy: boolean;
  /** The notice of the last attempt, if it failed. */
  readonly refusal: VNode | undefined;
  /** `what` completes "Could not". */
  readonly run: (what: string, send: () => Promise<unknown>) => void;
}

export function useAction(onEnd: () => void): Action {
  const [isBusy, setBusy] = useState(false);
  const [failure, setFailure] = useState<{ what: string; message: string }>();
  const run: Action['run'] = (what, send) => {
    setBusy(true);
    setFailure(undefined);
    void send()
      .catch(({ message }: Error) => setFailure({ what, message }))
      .finally(() => {
        setBusy(false);
        onEnd();
      });
  };
  const dismiss = <IconButton icon="close" label="Dismiss" onClick={() => setFailure(undefined)} />;
  const refusal = failure && (
    <Notice icon="alert" tone="bad" title={`Could not ${failure.what}`} control={dismiss}>
      {failure.message}
    </Notice>
  );
  return { isBusy, refusal, run };
}

interface ActionButtonProps {
  readonly icon: IconName;
  readonly label: string;
  readonly isPrimary?: boolean;
  readonly isBlocked: boolean;
  readonly onClick: () => void;
}

/** It is never `disabled`, which would throw the focus away and hide the reason from a keyboard. */
export function ActionButton({ icon, label, isPrimary, isBlocked, onClick }: ActionButtonProps): VNode {
  const isReadOnly = useSession().info.access === 'read';
  const isOff = isReadOnly || isBlocked;
  return (
    <button
      class={isPrimary ? 'button primary' : 'button'}
      aria-disabled={isOff}
      title={isReadOnly ? 'This needs the write token' : undefined}
      onClick={isOff ? undefined : onClick}
    >
      <Icon name={isReadOnly ? 'lock' : icon} />
      {label}
    </button>
  );
}
