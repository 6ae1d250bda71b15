import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openRuntime, OrcaError, type Runtime } from 'orcastream';
import { fileSource } from 'orcastream/files';
import { serve, type Server } from 'orcastream/server';
import { buildConsole } from '../../scripts/build-console.js';
import { buildFlightsGraph, FLIGHTS_FILE } from './graph.js';
import { paced } from './paced.js';

/** Two hours a second: a day takes 12 seconds, and the six months about 36 minutes. */
const SPEED = 2 * 3600;

/** Unless a port is asked for, any will do when the usual one is taken. */
function listen(runtime: Runtime, port: number | undefined): Promise<Server> {
  return serve(runtime, { port }).catch((error: OrcaError) => {
    if (port === undefined && error.code === 'IN_USE') return serve(runtime, { port: 0 });
    throw error;
  });
}

/** Replays the flights behind the console until the process is interrupted. */
export async function showInConsole(port: number | undefined): Promise<void> {
  // The examples run from source, so this checkout may never have been built.
  await buildConsole();
  const interrupted = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  // With a directory, there are checkpoints to look at.
  const dir = mkdtempSync(join(tmpdir(), 'orcastream-flights-'));
  process.on('exit', () => rmSync(dir, { recursive: true, force: true }));
  const runtime = await openRuntime({ dir });
  try {
    const server = await listen(runtime, port);
    const flights = paced(fileSource(FLIGHTS_FILE), 'flights-3m.parquet', 'date', SPEED);
    await buildFlightsGraph(await runtime.createCatalog('orca'), flights).submit();

    console.log(`The console is at ${new URL('#/orca/graphs/flights', server.url).href}`);
    console.log('Replaying two hours of flights a second. Press Ctrl+C to end.');
    await interrupted;
    await server.close();
  } catch (error) {
    if (!(error instanceof OrcaError)) throw error;
    console.error(error.message);
    process.exitCode = 1;
  } finally {
    await runtime.close();
  }
}
