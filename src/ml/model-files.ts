/** A model's file is its JSON, with a checksum. */
import { readFile } from 'node:fs/promises';
import { messageOf, OrcaError, within } from '../base/errors.js';
import { pathOf, withinFile } from '../formats/file-errors.js';
import { checkModel, checksumOf } from '../scoring/check-model.js';
import type { Model } from '../scoring/models.js';
import { replaceFile } from '../sinks/file/disk.js';

/** Writes a model as JSON, and makes its folder. Readers see the old file or all of the new, also after a crash. */
export async function saveModel(model: Model, file: string | URL): Promise<void> {
  const checked = within('saveModel', () => checkModel(model));
  const path = pathOf(file);
  const text = JSON.stringify({ ...checked, checksum: checksumOf(checked) });
  await withinFile(path, () => replaceFile(path, [Buffer.from(`${text}\n`)]));
}

/** Reads a model that `saveModel` wrote. One that is damaged, inconsistent or of a newer version is an error. */
export async function loadModel(file: string | URL): Promise<Model> {
  const path = pathOf(file);
  return withinFile(path, async () => checkModel(parse(await readFile(path)), 'INVALID_FILE'));
}

function parse(bytes: Uint8Array): unknown {
  const encoding = bytes[0] === 0xff ? 'utf-16le' : 'utf-8';
  try {
    return JSON.parse(new TextDecoder(encoding).decode(bytes));
  } catch (cause) {
    const message = `it is damaged, or is not a file of saveModel (${messageOf(cause)})`;
    throw new OrcaError('INVALID_FILE', message, { cause });
  }
}
