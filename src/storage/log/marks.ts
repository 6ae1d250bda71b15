import type { Mark } from '../entry.js';

type Changes = readonly (readonly [string, Mark])[];

interface Link {
  readonly changes: Changes;
  readonly before: Link | undefined;
}

/** The marks of a log at one point. It never changes, and the next is made without a copy of thousands of marks. */
export class Marks {
  constructor(
    private readonly base: ReadonlyMap<string, Mark> = new Map(),
    private readonly newest?: Link,
    private readonly changed = 0,
  ) {}

  /** At least half of the number of marks. */
  get leastSize(): number {
    return this.base.size;
  }

  with(changes: Changes): Marks {
    const next = new Marks(this.base, { changes, before: this.newest }, this.changed + changes.length);
    return next.changed > this.base.size ? new Marks(next.toMap()) : next;
  }

  [Symbol.iterator](): Iterator<[string, Mark]> {
    return this.toMap().entries();
  }

  private toMap(): Map<string, Mark> {
    const links: Changes[] = [];
    for (let link = this.newest; link; link = link.before) links.push(link.changes);
    return new Map([...this.base, ...links.reverse().flat()]);
  }
}
