import { SlotNumbers } from '../../../data/keys/slot-store.js';
import { IntList } from '../../common/int-list.js';

/** Some of the keys, which can be visited in key order at no cost for the others. */
export class SlotSet extends SlotNumbers<Uint8Array> {
  /** The slots whose flag is set. */
  private readonly members = new IntList();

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
    const { members } = this;
    const slots = members.view().sort();
    members.clear();
    for (const slot of slots) {
      if (stays(slot)) members.push(slot);
      else this.values[slot] = 0;
    }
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
    this.members.clear();
    this.values.forEach((flag, slot) => flag === 1 && this.members.push(slot));
  }
}
