/**
 * One member of a consumer group. It only learns what it is assigned, and stops nothing when the group rebalances or
 * evicts it: what keeps two owners from both writing is the transactional id, not the group.
 */
import { setTimeout } from 'node:timers/promises';
import { show } from '../../base/errors.js';
import { Deferred, ignore, unlessAborted } from '../../base/promises.js';
import { withCluster, type KafkaCluster } from './cluster.js';
import { typeOf } from './errors.js';
import type { BrokerApi, MemberDescription, Membership } from './protocol.js';
import { LONGEST_BLOCK, StandIn } from './stand-in.js';

const OUT_OF_DATE = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID'];
/** A member learns of a rebalance from its heartbeat, so they are sent more often than the session needs. */
const LONGEST_INTERVAL = 500;
const LEAVE_TIMEOUT = 5000;

export interface GroupSettings {
  readonly groupId: string;
  /** The broker refuses a member whose protocol differs from the others'. */
  readonly protocol: string;
  readonly sessionTimeout: number;
}

export interface GroupRole {
  subscription(): Buffer;
  /** Asked of the member that leads. Gives the assignments in the members' order. */
  assign(members: readonly MemberDescription[]): Buffer[];
  assigned(assignment: Buffer, generation: number): void;
  /** The group has gone on without this member, which joins again. */
  evicted(): void;
  warn(error: unknown): void;
}

export class GroupMember {
  private memberId = '';
  private generation = -1;
  /** Resolved while this member holds an assignment that it does not know to be out of date. */
  private settled = new Deferred();
  private mustJoin = true;
  private nap = new AbortController();
  private readonly standIn: StandIn;

  constructor(
    private readonly cluster: KafkaCluster,
    private readonly settings: GroupSettings,
    private readonly role: GroupRole,
  ) {
    this.standIn = new StandIn(cluster, settings.sessionTimeout, (error) => role.warn(error));
    cluster.signal.addEventListener('abort', () => this.nap.abort());
  }

  /** Ends only by throwing, when the connections are closed or an outage outlasts the retries. It can be run again. */
  async run(): Promise<never> {
    const interval = Math.min(LONGEST_INTERVAL, this.settings.sessionTimeout / 3);
    for (;;) {
      while (this.mustJoin) await this.join();
      await setTimeout(interval, undefined, { signal: (this.nap = new AbortController()).signal }).catch(ignore);
      if (!this.mustJoin) await this.beat();
    }
  }

  /** Brings about a rebalance, if the subscription has changed. */
  rejoin(): void {
    if (!this.mustJoin) this.settled = new Deferred();
    this.mustJoin = true;
    this.nap.abort();
  }

  /** Resolves just after the coordinator has said that the last assignment still holds. */
  async confirm(signal: AbortSignal): Promise<void> {
    do {
      await unlessAborted(this.settled.promise, signal);
      signal.throwIfAborted();
    } while (!(await this.beat()));
  }

  /** For after the connections are closed, since a JoinGroup may hold them up. Without it, the session has to run out. */
  async leave(): Promise<void> {
    const { groupId } = this.settings;
    const { memberId } = this;
    if (memberId === '') return;
    await withCluster(this.cluster.options, AbortSignal.timeout(LEAVE_TIMEOUT), (cluster) =>
      cluster.askCoordinator('group', groupId, (broker) => broker.leaveGroup({ groupId, memberId })),
    ).catch(ignore);
  }

  private get membership(): Membership {
    return { groupId: this.settings.groupId, groupGenerationId: this.generation, memberId: this.memberId };
  }

  private async join(): Promise<void> {
    const { groupId, protocol, sessionTimeout } = this.settings;
    const metadata = this.role.subscription();
    const request = {
      groupId,
      sessionTimeout,
      rebalanceTimeout: LONGEST_BLOCK,
      groupProtocols: [{ name: protocol, metadata }],
    };
    const joined = await this.ask('joining', (broker) => broker.joinGroup({ ...request, memberId: this.memberId }));
    if (!joined) return;
    const { generationId, memberId, leaderId, members } = joined;
    [this.memberId, this.generation] = [memberId, generationId];
    this.standIn.relieve(this.membership);
    const assignments = leaderId === memberId ? this.role.assign(members) : [];
    const groupAssignment = assignments.map((memberAssignment, i) => ({
      memberId: members[i].memberId,
      memberAssignment,
    }));
    const synced = await this.ask('joining', (broker) =>
      broker.syncGroup({ groupId, generationId, memberId, groupAssignment }),
    );
    if (!synced) return;
    this.mustJoin = false;
    this.settled.resolve();
    this.role.assigned(synced.memberAssignment, generationId);
  }

  private async beat(): Promise<boolean> {
    const { membership } = this;
    this.standIn.relieve(membership);
    const answer = await this.ask('sending a heartbeat to', (broker) => broker.heartbeat(membership));
    if (membership.groupGenerationId !== this.generation) return false;
    if (!answer) this.rejoin();
    return !this.mustJoin;
  }

  /** Undefined if the member has to join again. */
  private ask<T>(doing: string, send: (broker: BrokerApi) => Promise<T>): Promise<T | undefined> {
    const { cluster, memberId } = this;
    const { groupId } = this.settings;
    return cluster.retry(`${doing} group ${show(groupId)}`, async () => {
      try {
        return await cluster.askCoordinator('group', groupId, send);
      } catch (error) {
        if (!OUT_OF_DATE.includes(typeOf(error)!)) throw error;
        if (typeOf(error) === 'UNKNOWN_MEMBER_ID' && memberId !== '' && memberId === this.memberId) {
          this.memberId = '';
          this.role.evicted();
        }
        return undefined;
      }
    });
  }
}
