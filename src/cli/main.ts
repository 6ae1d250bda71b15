#!/usr/bin/env node
import { ignore } from '../base/promises.js';
import { print } from './command.js';
import { run } from './program.js';

// A failed write reaches the command that made it. Unheard, it would also end the process with a stack.
const streams = [process.stdout, process.stderr].map((stream) => stream.on('error', ignore));

const code = await run(process.argv.slice(2), process);

// A timer or socket that a pipeline has left open must not keep the process.
await Promise.allSettled(streams.map((stream) => print(stream, '')));
process.exit(code);
