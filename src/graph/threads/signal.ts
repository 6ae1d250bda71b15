/// <reference lib="es2024.sharedmemory" />

/** Waking a sleeping thread takes some tens of microseconds, so a wait that may be short begins without sleep. */
const SPIN_MS = 0.5;
const LOOKS_AT_ONCE = 256;

/** A counter in shared memory, which one thread raises and another waits for. */
export class Signal {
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
    const end = performance.now() + Math.min(millis, SPIN_MS);
    while (performance.now() < end) {
      for (let look = 0; look < LOOKS_AT_ONCE; look++) if (this.count !== seen) return true;
    }
    if (millis > SPIN_MS) Atomics.wait(this.memory, 0, seen, millis - SPIN_MS);
    return this.count !== seen;
  }

  /** Resolves when the count is past `seen`. It does not keep the process alive. */
  async passed(seen: number): Promise<void> {
    while (this.count === seen) await Atomics.waitAsync(this.memory, 0, seen).value;
  }
}
