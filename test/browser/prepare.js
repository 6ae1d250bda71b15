// Builds the console, and finds a Chromium for the tests or installs one.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { buildConsole } from '../../scripts/build-console.js';
import { requireCommand } from '../../scripts/services/install.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

function findChromium() {
  const folders = process.env.PATH.split(delimiter);
  return NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

export default async function prepare({ provide }) {
  // Debian's package brings a font with it, which Chromium needs in order to start.
  if (!findChromium()) requireCommand('chromium', 'chromium');
  provide('chromium', findChromium());
  await buildConsole();
}
