import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { hasCode, request, token } from '../api/request.js';
import { Placeholder } from '../ui/states.js';

const WRONG = 'The server does not know that token.';

export function TokenForm({ onAccepted }: { onAccepted: (bearer: string) => void }): VNode {
  const input = useRef<HTMLInputElement>(null);
  const [problem, setProblem] = useState(token.value && WRONG);
  useLayoutEffect(() => input.current!.focus(), []);

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    const bearer = input.current!.value.trim();
    input.current!.select();
    try {
      await request('info', {}, {}, bearer);
      onAccepted(bearer);
    } catch (error) {
      setProblem(hasCode(error, 'ACCESS_DENIED') ? WRONG : (error as Error).message);
    }
  }

  return (
    <main class="gate">
      <Placeholder isPage icon="lock" tone="accent" title="This server needs a token">
        <p>
          The read token lets you watch, and the write token also stop and start graphs. It is kept until you close this
          tab.
        </p>
        <form class="token-form" onSubmit={(event) => void submit(event)}>
          <input
            ref={input}
            class="field"
            type="password"
            aria-label="Token"
            placeholder="Token"
            autocomplete="off"
            aria-invalid={Boolean(problem)}
            required
          />
          <button class="button primary">Connect</button>
          {problem && <p role="alert">{problem}</p>}
        </form>
      </Placeholder>
    </main>
  );
}
