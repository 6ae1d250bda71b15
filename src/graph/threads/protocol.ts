/**
 * What the main thread asks of a worker, on the channel of one section. Every request has one reply.
 *
 *   step     STEP, number, now, whether tables end [, those tables], count, then for each copy: its number, a batch an entry
 *   call     CALL, the call, count, then for each copy: its number, and for a warm-up its batch
 *   success  DONE, milliseconds of work, whether it awaited, then for each copy: the figures of each engine,
 *            the rows of each counted node since the last reply, and a batch an exit after a step, or the result after a call
 *   failure  FAILED, what was thrown
 */
import type { PlanNode } from '../plan.js';
import type { Blueprint } from './blueprint.js';
import type { ChannelEnd } from './channel.js';

export const STEP = 0;
export const CALL = 1;
export const DONE = 0;
export const FAILED = 1;

/** Saved state goes by copy, then by the section's engines in order. `engine` is a position among those. */
export type Call =
  | { readonly kind: 'load'; readonly states: readonly (readonly unknown[])[] }
  | { readonly kind: 'save' }
  | { readonly kind: 'command'; readonly engine: number; readonly name: string; readonly args: readonly unknown[] };

/** Through the worker's own port. A section that joins gets a reply on its channel, once it is planned. */
export type Notice =
  | { readonly kind: 'join'; readonly id: number; readonly end: ChannelEnd; readonly blueprint: Blueprint }
  | { readonly kind: 'leave'; readonly id: number }
  | { readonly kind: 'end' };

/** True for the nodes of a section that have state, figures and commands. */
export function hasState({ kind }: PlanNode): boolean {
  return kind === 'engine' || kind === 'udfEngine';
}

/** True for the nodes without state that may emit another number of rows than they take. */
export function isCounted({ kind }: PlanNode): boolean {
  return kind === 'map' || kind === 'lateRows';
}
