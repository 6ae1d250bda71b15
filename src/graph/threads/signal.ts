/// <reference lib="es2024.sharedmemory" />

/** Waking a sleeping thread takes some tens of microseconds, so a wait that may be short begins without sleep. */
const SPIN_MS = 1;
const LOOKS_AT_ONCE = 256;
const MOST_SKIPS = 64;

/** A counter in shared memory, which one thread raises and another waits for. */
export class Signal {
  /** Spinning in vain wastes a core, or holds up the other thread if both share one. So it is then tried less often. */
  private skipsAfterMiss = 0;
  private skips = 0;

  constructor(readonly memory = new Int32Array(new SharedArrayBuffer(4))) {}

  get count(): number {
    return Atomics.load(this.memory, 0);
  }

  raise(): void {
    Atomics.add(this.memory, 0, 1);
    Atomics.notify(this.memory, 0);
  }

  /** Holds this thread until the count is past `seen`, for `millis` at most. True if it is past. */
  block(seen: number, millis: number): boolean {
    if (this.count !== seen) return true;
    if (millis > 0 && !this.spin(seen)) Atomics.wait(this.memory, 0, seen, millis);
    return this.count !== seen;
  }

  /** Resolves when the count is past `seen`. It does not keep the process alive. */
  async passed(seen: number): Promise<void> {
    while (this.count === seen) await Atomics.waitAsync(this.memory, 0, seen).value;
  }

  private spin(seen: number): boolean {
    if (this.skips-- > 0) return false;
    const end = performance.now() + SPIN_MS;
    while (this.count === seen && performance.now() < end) {
      for (let look = 0; look < LOOKS_AT_ONCE && this.count === seen; look++);
    }
    const isHit = performance.now() < end;
    this.skipsAfterMiss = isHit ? 0 : Math.min(MOST_SKIPS, 2 * this.skipsAfterMiss + 1);
    this.skips = this.skipsAfterMiss >> 1;
    return isHit;
  }
}
