import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { pause } from '../../client/timing.js';

const POLL_MS = 150;

/**
 * Files, each as it was when it was added, which is just before it is read. They are polled: there are few, and that
 * also works where an editor replaces a file and on a folder that a container has mounted.
 */
export class WatchedFiles extends Set<string> {
  private readonly stamps = new Map<string, string>();

  override add(path: string): this {
    if (!this.stamps.has(path)) this.stamps.set(path, stampOf(path));
    return super.add(path);
  }

  /** For a load that has failed: the file that it lacks may appear in one of these folders. */
  addFolders(): void {
    for (const path of [...this]) this.add(dirname(path));
  }

  /** Resolves when a file has changed and then stayed as it is for a moment, or when the signal aborts. */
  async changed(signal: AbortSignal): Promise<void> {
    for (let before = ''; !signal.aborted;) {
      await pause(POLL_MS, signal);
      const now = [...this.stamps.keys()].map(stampOf).join();
      if (now === before && now !== [...this.stamps.values()].join()) return;
      before = now;
    }
  }
}

function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs}`;
  } catch {
    return 'missing';
  }
}
