// Which libraries go into the bundle. Every start needs RxJS and zod, which Node would load as hundreds of files, and
// no object of theirs reaches a user. All others stay outside. Arrow must: users ask `instanceof` of its classes.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const folderOf = (name) => dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));

/** The ES module of each, from which unused code can be left out, and its licence. */
const INLINED = new Map([
  ['rxjs', { module: 'dist/esm/index.js', licence: 'LICENSE.txt' }],
  ['tslib', { module: 'tslib.es6.mjs', licence: 'LICENSE.txt' }],
  ['zod', { module: 'index.js', licence: 'LICENSE' }],
]);

/** An esbuild plugin. */
export const inlineLibraries = {
  name: 'inline-libraries',
  setup(build) {
    build.onResolve({ filter: /^[^./]/ }, ({ path, kind }) => {
      if (kind === 'entry-point') return undefined;
      const library = INLINED.get(path);
      return library ? { path: join(folderOf(path), library.module), sideEffects: false } : { external: true };
    });
    // Our messages are in English, and the other languages are half of zod.
    build.onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({ contents: 'export {};' }));
  },
};

export function writeLicences(path) {
  const texts = [...INLINED].map(([name, { licence }]) => `${name}\n\n${readFileSync(join(folderOf(name), licence))}`);
  writeFileSync(path, `The files in this folder include code of these libraries.\n\n${texts.join('\n\n')}`);
}
