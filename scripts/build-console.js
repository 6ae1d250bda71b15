// Bundles web/ into the static files that the server serves, with the licences of everything in them.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const OUTPUT = join(ROOT, 'dist/console');

/** The licence of each package that has a file among `inputs`. */
function notices(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  return [...folders].sort().map((relative) => {
    const folder = join(ROOT, relative);
    const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    if (!file) throw new Error(`${name} is bundled into the console, but has no licence file.`);
    return `${name} ${version}\n\n${readFileSync(join(folder, file), 'utf8').trim()}\n`;
  });
}

export async function buildConsole() {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: { console: 'web/main.tsx' },
    outdir: OUTPUT,
    bundle: true,
    minify: true,
    metafile: true,
    target: ['chrome123', 'firefox120', 'safari17.5'],
    loader: { '.woff2': 'file' },
    assetNames: '[name]',
    legalComments: 'none',
    banner: { js: '/*! The licences of the bundled libraries are in licenses.txt. */' },
  });
  cpSync(join(ROOT, 'web/static'), OUTPUT, { recursive: true });
  writeFileSync(join(OUTPUT, 'licenses.txt'), notices(Object.keys(metafile.inputs)).join(`\n${'-'.repeat(80)}\n\n`));
}
