import { lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { OrcaError } from '../../base/errors.js';
import { MANIFEST } from '../command.js';
import { packOwnCopy, publicSource } from './origin.js';
import { projectFiles } from './template.js';

/** A new repository has these already, and the project works without ours. */
const DISPENSABLE = ['README.md', '.gitignore'];

interface Report {
  readonly directory: string;
  readonly written: readonly string[];
  readonly kept: readonly string[];
}

/** Writes nothing if a file that the project needs is in the way. */
export async function writeProject(path: string, givenSource: string | undefined): Promise<Report> {
  const directory = resolve(path);
  const tarball = `vendor/orcastream-${MANIFEST.version}.tgz`;
  const source = givenSource ?? (await publicSource());
  const name = basename(directory)
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .replace(/^-|-$/g, '');
  const files = projectFiles(name === '' || name === 'orcastream' ? 'pipeline' : name, source ?? `file:${tarball}`);
  const names = [...Object.keys(files), ...(source === undefined ? [tarball] : [])];
  const kept = names.filter((file) => lstatSync(join(directory, file), { throwIfNoEntry: false }));
  const inTheWay = kept.filter((file) => !DISPENSABLE.includes(file));
  if (inTheWay.length > 0) {
    const remedy = 'Name a new directory, as in "orcastream init demo"';
    throw new OrcaError('ALREADY_EXISTS', `${directory} has ${inTheWay.join(', ')}, so nothing was written. ${remedy}`);
  }
  const contents: Record<string, string | Buffer> =
    source === undefined ? { ...files, [tarball]: await packOwnCopy() } : files;
  const written = names.filter((file) => !kept.includes(file));
  for (const file of written) {
    mkdirSync(dirname(join(directory, file)), { recursive: true });
    writeFileSync(join(directory, file), contents[file], { flag: 'wx' });
  }
  return { directory, written, kept };
}
