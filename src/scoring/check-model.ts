/** The one door for models. What comes out is frozen, so a model is checked and hashed only once. */
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { OrcaError, show, type OrcaErrorCode } from '../base/errors.js';
import { inconsistencies, modelSchema } from './model-schema.js';
import { MODEL_VERSION, type Model, type ModelSummary } from './models.js';

/** The checked models, each with its checksum once that has been asked for. */
const checked = new WeakMap<object, string | undefined>();

/** Takes a model, or the JSON of its file. `code` is that of the error for anything else. */
export function checkModel(given: unknown, code: OrcaErrorCode = 'INVALID_VALUE'): Model {
  if (checked.has(given as object)) return given as Model;
  if (typeof given !== 'object' || given === null || !('modelName' in given)) {
    throw new OrcaError(code, `expected a model of orcastream/ml, got ${show(given)}`);
  }
  const { checksum, ...rest } = given as { checksum?: unknown; version?: unknown };
  if (typeof rest.version === 'number' && rest.version > MODEL_VERSION) {
    const message = `the model has version ${rest.version}, and this release reads up to ${MODEL_VERSION}`;
    throw new OrcaError('INCOMPATIBLE_STATE', `${message}. Upgrade orcastream`);
  }
  const damaged = (fault: string): OrcaError =>
    new OrcaError(code, `the model is damaged: ${fault}. Use another copy, or fit it again`);
  const { data: model, error } = modelSchema().safeParse(rest);
  if (!model) throw damaged(describe(error.issues[0]));
  for (const fault of inconsistencies(model)) throw damaged(fault);
  checked.set(settled(model), undefined);
  if (checksum !== undefined && checksum !== checksumOf(model)) throw damaged('it does not match its checksum');
  return model;
}

function describe({ path, message }: z.core.$ZodIssue): string {
  return [z.core.toDotPath(path), message.replace(/^Invalid input: /, '')].filter(Boolean).join(': ');
}

/** Freezes data, and turns -0 into 0 as JSON would, so that a model equals its saved copy. */
function settled<Data extends object>(data: Data): Data {
  const parts = data as Record<string | number, unknown>;
  for (const key of Array.isArray(data) ? data.keys() : Object.keys(data)) {
    const part = parts[key];
    if (part === 0) parts[key] = 0;
    else if (typeof part === 'object' && part !== null) settled(part);
  }
  return Object.freeze(data);
}

/** Of a checked model: the SHA-256 of its JSON, with keys sorted and no spaces. Stored files rely on that form. */
export function checksumOf(model: Model): string {
  const checksum = checked.get(model) ?? createHash('sha256').update(JSON.stringify(model, sortKeys)).digest('hex');
  checked.set(model, checksum);
  return checksum;
}

function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function summaryOf(model: Model): ModelSummary {
  return { modelName: model.modelName, xColNames: [...model.xColNames], checksum: checksumOf(model) };
}
