import { setTimeout } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { ignore } from '../../base/promises.js';
import { withCluster } from './cluster.js';
import { unless } from './errors.js';
import type { Membership } from './protocol.js';
import type { StandInMessage, StandInSetup } from './stand-in.js';

const { interval, longest, ...setup } = workerData as StandInSetup;
let { options } = setup;
let last: { membership: Membership; at: number } | undefined;

parentPort!.on('message', (message: StandInMessage) => {
  if ('token' in message) options = { ...options, sasl: { mechanism: 'oauthbearer', token: () => message.token } };
  else last = { membership: message.membership, at: performance.now() };
});

function beat(membership: Membership): Promise<unknown> {
  // The group may have begun its next generation, with the answer to the member's JoinGroup still unread.
  const next = { ...membership, groupGenerationId: membership.groupGenerationId + 1 };
  return withCluster(options, AbortSignal.timeout(Math.ceil(4 * interval)), (cluster) =>
    cluster.retry('sending a heartbeat', () =>
      cluster.askCoordinator('group', membership.groupId, async (broker) => {
        return (await unless(['ILLEGAL_GENERATION'], broker.heartbeat(membership))) ?? broker.heartbeat(next);
      }),
    ),
  );
}

for (;;) {
  await setTimeout(interval);
  const silence = last ? performance.now() - last.at : 0;
  // The member itself hears of any trouble, at its next heartbeat.
  if (silence > interval && silence < longest) await beat(last!.membership).catch(ignore);
}
