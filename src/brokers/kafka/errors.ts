/** Tells the faults that may pass from those that will not, and puts both in our terms. */
import { messageOf, OrcaError, type OrcaErrorCode } from '../../base/errors.js';
import { isCertificateFault, reasonOf } from '../retry.js';
import { withoutSecret } from '../secrets.js';
import type { KafkaConnectionOptions } from './options.js';
import type { ProtocolError } from './protocol.js';

const MEANINGS: Readonly<Record<string, readonly [code: OrcaErrorCode, meaning: string]>> = {
  UNKNOWN_TOPIC_OR_PARTITION: ['NOT_FOUND', 'there is no such topic. Create it first'],
  INVALID_PRODUCER_EPOCH: [
    'FENCED',
    'this writer is fenced: a newer copy has taken over its transactional id, or a transaction outlasted ' +
      'transactionTimeout. Run one copy at a time, or give each its own transactionalId',
  ],
  UNKNOWN_MEMBER_ID: [
    'IN_USE',
    'other consumers are active in the group. This source reads all its partitions itself and cannot share them, ' +
      'so give it a groupId of its own',
  ],
  MESSAGE_TOO_LARGE: [
    'LIMIT_EXCEEDED',
    "the topic takes only smaller messages. Set maxMessageBytes to the topic's limit",
  ],
  INVALID_SESSION_TIMEOUT: [
    'INVALID_OPTION',
    "option sessionTimeout is outside the broker's group.min.session.timeout.ms and group.max.session.timeout.ms",
  ],
  INVALID_REPLICATION_FACTOR: ['INVALID_OPTION', 'option replicationFactor is above the number of brokers that are up'],
  INCONSISTENT_GROUP_PROTOCOL: [
    'IN_USE',
    'its members are other consumers, or workers of a graph of this name that has been dropped. Stop them first',
  ],
  NON_EMPTY_GROUP: ['IN_USE', 'it still has members. Stop them first'],
  INVALID_TRANSACTION_TIMEOUT: [
    'INVALID_OPTION',
    "option transactionTimeout is above the broker's transaction.max.timeout.ms",
  ],
};

/** kafkajs reports anything that goes wrong during a login as a refusal, and keeps only the message. */
const LOST_DURING_LOGIN = /Closed connection|Connection error|Not connected|timed out/;

/** The name of the error code, if the error is a broker's answer. */
export function typeOf(error: unknown): string | undefined {
  return (error as Partial<ProtocolError> | undefined)?.type;
}

/** Gives undefined in place of those error codes. */
export function unless<T>(types: readonly string[], request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: unknown) => {
    if (types.includes(typeOf(error)!)) return undefined;
    throw error;
  });
}

function isLoginFault(error: unknown): boolean {
  return error instanceof Error && error.name === 'KafkaJSSASLAuthenticationError';
}

export function mayPass(error: unknown): boolean {
  if (isLoginFault(error)) return LOST_DURING_LOGIN.test(messageOf(error));
  return (error as Partial<ProtocolError> | undefined)?.retriable === true && !isCertificateFault(error);
}

/** `doing` is such as `reading topic "trades"`. The cause is left out, since nothing vouches for what it holds. */
export function explain(error: unknown, doing: string, note: string, options: KafkaConnectionOptions): unknown {
  if (error instanceof OrcaError) return error;
  const { brokers, sasl } = options;
  const place = `Kafka at ${String(brokers)}, ${doing}`;
  const type = typeOf(error);
  if (type && type in MEANINGS) return new OrcaError(MEANINGS[type][0], `${place}: ${MEANINGS[type][1]}`);
  const text = withoutSecret(reasonOf(error), sasl && 'password' in sasl ? sasl.password : undefined);
  const isDenied = isLoginFault(error) || isCertificateFault(error) || /AUTHORIZATION|SASL/.test(type ?? '');
  const remedy = type || !mayPass(error) ? '' : '. Check that the broker is up, and the options brokers, ssl and sasl';
  const code = isDenied && !mayPass(error) ? 'ACCESS_DENIED' : 'IO_FAILED';
  return new OrcaError(code, `${place}: ${text}${type ? ` (${type})` : ''}${note}${remedy}`);
}
