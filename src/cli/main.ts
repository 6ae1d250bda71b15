#!/usr/bin/env node
import { inspect } from 'node:util';
import { ignore } from '../base/promises.js';
import { print, say } from './command.js';
import { giveSmallHeapRoom } from './heap.js';
import { blameUncaught, isLeftOver } from './pipeline/blame.js';
import { run } from './program.js';

// A failed write reaches the command that made it. Unheard, it would also end the process with a stack.
const streams = [process.stdout, process.stderr].map((stream) => stream.on('error', ignore));

// Unless the command listens itself, anything else that nobody catches ends the process, as it would without this.
process.on('uncaughtException', (error) => {
  if (isLeftOver(error) || process.listenerCount('uncaughtException') > 1) return;
  const blamed = blameUncaught(error);
  say(process, blamed ? `orcastream: ${blamed.message}` : inspect(error));
  process.exit(1);
});

giveSmallHeapRoom();
const code = await run(process.argv.slice(2), process);

// A timer or socket that a pipeline has left open must not keep the process.
await Promise.allSettled(streams.map((stream) => print(stream, '')));
process.exit(code);
