import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { hasCode, token } from '../api/request.js';
import { readSession, SessionContext } from '../api/session.js';
import { usePoll } from '../api/use-poll.js';
import { useStore } from '../base/store.js';
import { Placeholder } from '../ui/states.js';
import { TokenForm } from './token-form.js';
import { Workspace } from './workspace.js';

/** Shows the workspace once the server answers and takes the token. */
export function App(): VNode {
  const bearer = useStore(token) ?? '';
  const [signIns, setSignIns] = useState(0);
  const subject = `${signIns} ${bearer}`;
  // A refused token is not sent again and again.
  const [refused, setRefused] = useState<string>();
  const { value: session, error } = usePoll(subject, readSession, refused === subject);

  if (hasCode(error, 'ACCESS_DENIED')) {
    setRefused(subject);
    const signIn = (accepted: string): void => {
      token.set(accepted);
      setSignIns(signIns + 1);
    };
    return <TokenForm onAccepted={signIn} />;
  }
  if (session) {
    return (
      <SessionContext.Provider value={session}>
        <Workspace outage={error} />
      </SessionContext.Provider>
    );
  }
  return (
    <main class="gate">
      {error ? (
        <Placeholder isPage icon="offline" tone="warn" title="Disconnected">
          <p role="alert">{error.message} The console keeps trying.</p>
        </Placeholder>
      ) : (
        <div class="placeholder connecting" role="status">
          <img src="icon.svg" alt="" width={44} height={44} />
          <h1>Connecting…</h1>
        </div>
      )}
    </main>
  );
}
