/**
 * Compiles a pipeline file and its local imports to one ES module. A bundle behaves alike in projects with and without
 * `"type": "module"`, lists the files that it came from, and can be loaded again after they change. Installed packages
 * stay outside it, and Node loads them as usual.
 */
import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { dirname, extname, isAbsolute, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type BuildFailure, type Loader, type Message, type Plugin } from 'esbuild';
import { OrcaError } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { MANIFEST, nearby } from '../command.js';

export interface Bundle {
  readonly code: string;
  /** The names that the file exports. A CommonJS file has `default` alone. */
  readonly exports: readonly string[];
  /** The entry points of this package that it imports. */
  readonly entryPoints: ReadonlyMap<string, object>;
  /** The name of the global symbol under which it looks for them. It is its own, since it may import one much later. */
  readonly handover: string;
}

const OWN_PACKAGE = /^orcastream($|\/(?!package\.json$))/;
const SCRIPT = /\.[cm]?[jt]sx?$/;
const HINTS: readonly (readonly [words: RegExp, hint: string])[] = [
  [/^Could not resolve "[@\w]/, '. Install that package in the project, as with "npm install"'],
  [/ in "orcastream[^"]*" for import "default"/, '. Name what you import, in braces'],
];

/** Each local file is added to `files` as it is met, so that a caller can watch them even if the build fails. */
export async function bundle(file: string, files: Set<string>): Promise<Bundle> {
  const entryPoints = new Map<string, object>();
  const handover = `orcastream.entryPoints.${randomUUID()}`;
  const folder = dirname(file);
  try {
    const { outputFiles, metafile } = await build({
      entryPoints: [file],
      absWorkingDir: folder,
      outfile: resolve(folder, 'pipeline.bundle.mjs'),
      write: false,
      bundle: true,
      metafile: true,
      format: 'esm',
      platform: 'node',
      target: `node${process.versions.node}`,
      // Packages resolve as they do in Node, which knows no "module" field or condition.
      mainFields: ['main'],
      conditions: [],
      sourcemap: 'inline',
      sourcesContent: false,
      sourceRoot: pathToFileURL(folder + sep).href,
      logLevel: 'silent',
      define: { 'import.meta': '__ownMeta', __filename: '__ownMeta.filename', __dirname: '__ownMeta.dirname' },
      banner: { js: prelude(file) },
      plugins: [ownPackage(entryPoints, handover), installedPackages(), localFiles(files)],
    });
    return { code: outputFiles[0].text, exports: Object.values(metafile.outputs)[0].exports, entryPoints, handover };
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors?.length) throw error;
    throw new OrcaError('INVALID_FILE', describe(errors[0], folder));
  }
}

function describe({ text, location }: Message, folder: string): string {
  const cause = text.replace(/"own:(orcastream[^"]*)"/, '"$1"');
  if (!location) return cause;
  const hint = location.suggestion
    ? `. Did you mean ${location.suggestion}?`
    : (HINTS.find(([words]) => words.test(cause))?.[1] ?? '');
  return `${nearby(resolve(folder, location.file))}:${location.line}: ${cause}${hint}`;
}

/** What the bundle's files share: `require`, and the maker of each one's `import.meta`. */
function prelude(file: string): string {
  return `import { createRequire as __createRequire, isBuiltin as __isBuiltin } from 'node:module';
    import { pathToFileURL as __urlOf } from 'node:url';
    var require = __createRequire(${JSON.stringify(file)});
    var __metaOf = (filename, dirname, url = __urlOf(filename).href) => ({
      filename, dirname, url,
      resolve: (name) => /^([./]|\\w+:)/.test(name) ? new URL(name, url).href
        : __isBuiltin(name) ? 'node:' + name : __urlOf(__createRequire(url).resolve(name)).href,
    });`;
}

/** `orcastream` is the copy that runs this command, whichever copy the project has installed, if any. */
function ownPackage(entryPoints: Map<string, object>, handover: string): Plugin {
  return {
    name: 'own-package',
    setup(hooks) {
      hooks.onResolve({ filter: /^orcastream/ }, ({ path }) =>
        OWN_PACKAGE.test(path) ? { path, namespace: 'own' } : undefined,
      );
      hooks.onLoad({ filter: /./, namespace: 'own' }, async ({ path }) => {
        const known = Object.keys(MANIFEST.exports).map((subpath) => `orcastream${subpath.slice(1)}`);
        if (!known.includes(path)) return { errors: [{ text: `There is no "${path}". ${suggest(path, known)}` }] };
        entryPoints.set(path, (await import(path)) as object);
        const names = Object.keys(entryPoints.get(path)!).join(', ');
        return { contents: `export const { ${names} } = globalThis[Symbol.for('${handover}')].get('${path}');` };
      });
    },
  };
}

function installedPackages(): Plugin {
  const again = Symbol();
  return {
    name: 'installed-packages',
    setup(hooks) {
      hooks.onResolve({ filter: /^[^.]/ }, async ({ path, pluginData, importer, kind, resolveDir }) => {
        if (pluginData === again || isAbsolute(path) || isBuiltin(path)) return undefined;
        const found = await hooks.resolve(path, { importer, kind, resolveDir, pluginData: again });
        const isInstalled = found.path.split(sep).includes('node_modules') && /\.([cm]?js|node)$/.test(found.path);
        if (!isInstalled) return undefined;
        return { path: kind === 'require-call' ? found.path : pathToFileURL(found.path).href, external: true };
      });
    },
  };
}

/** Tells each file its own place, which it would lose in a bundle. */
function localFiles(files: Set<string>): Plugin {
  return {
    name: 'local-files',
    setup(hooks) {
      hooks.onLoad({ filter: /./, namespace: 'file' }, async ({ path }) => {
        files.add(path);
        if (!SCRIPT.test(path)) return undefined;
        const meta = `var __ownMeta = __metaOf(${JSON.stringify(path)}, ${JSON.stringify(dirname(path))});`;
        // On the first line, so that no line number changes.
        const text = (await readFile(path, 'utf8')).replace(/^\uFEFF?(#!.*)?/, () => meta);
        return { contents: text, loader: extname(path).replace(/^\.[cm]?/, '') as Loader };
      });
    },
  };
}
