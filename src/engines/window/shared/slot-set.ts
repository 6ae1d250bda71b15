import { SlotNumbers } from '../../../data/keys/slot-store.js';

/** Some of the keys, which can be visited in key order at no cost for the others. */
export class SlotSet extends SlotNumbers<Uint8Array> {
  /** The slots whose flag is set. */
  private members: number[] = [];

  constructor() {
    super(Uint8Array);
  }

  add(slot: number): void {
    if (this.values[slot] === 1) return;
    this.values[slot] = 1;
    this.members.push(slot);
  }

  /** Visits the members in key order, and keeps those for which `stays` is true. */
  retain(stays: (slot: number) => boolean): void {
    this.members.sort((a, b) => a - b);
    for (const slot of this.members) if (!stays(slot)) this.values[slot] = 0;
    this.members = this.members.filter((slot) => this.values[slot] === 1);
  }

  override compact(survivors: Int32Array, capacity: number): void {
    super.compact(survivors, capacity);
    this.findMembers();
  }

  override load(saved: unknown, capacity: number): void {
    super.load(saved, capacity);
    this.findMembers();
  }

  private findMembers(): void {
    this.members = [];
    this.values.forEach((flag, slot) => flag === 1 && this.members.push(slot));
  }
}
