import { readdirSync, readFileSync } from 'node:fs';

/** Each file of a folder under test/cases, as `[file name, cases]`. */
export function loadCases(folder) {
  const url = new URL(`../cases/${folder}/`, import.meta.url);
  return readdirSync(url).map((file) => [file, JSON.parse(readFileSync(new URL(file, url), 'utf8'))]);
}
