import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

function filesIn(folder, extension) {
  const names = readdirSync(join(ROOT, folder), { recursive: true });
  return names.filter((name) => name.endsWith(extension)).map((name) => join(folder, name));
}

export const PAGES = ['README.md', ...filesIn('docs', '.md')];

/** Each `ts` block of the README, the docs and the source's comments, with the `text` block right after it, if any. */
export function documentedPrograms() {
  return [...PAGES, ...filesIn('src', '.ts')].flatMap((path) => {
    const content = readFileSync(join(ROOT, path), 'utf8');
    const text = path.endsWith('.ts') ? content.replace(/^ *\* ?/gm, '') : content;
    return [...text.matchAll(/^```ts\n(.*?)^```\n(?:\s*^```text\n(.*?)^```$)?/gms)].map((match) => ({
      place: `${path}:${text.slice(0, match.index).split('\n').length}`,
      code: match[1],
      output: match[2],
    }));
  });
}
