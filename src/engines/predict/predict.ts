/** Scores each row by the current model, which is the engine's only state. */
import { z } from 'zod';
import { messageOf, OrcaError, within } from '../../base/errors.js';
import { optionsOf, requireOption } from '../../base/options.js';
import { Batch } from '../../data/batch.js';
import { fixedColumn, type Column } from '../../data/column.js';
import { checkFields, type Fields } from '../../data/schema.js';
import { checkModel, summaryOf } from '../../scoring/check-model.js';
import { doublesOf, firstNull, numericIndex } from '../../scoring/features.js';
import { isClassifier, type Model } from '../../scoring/models.js';
import { predictorOf, SCORING_OPTIONS } from '../../scoring/predictor.js';
import { Causes } from '../common/causes.js';
import type { Engine, EngineKind } from '../engine.js';

const predictOptions = optionsOf({
  model: z.unknown().transform((model) => checkModel(model)),
  outputColumn: z.string().min(1).default('prediction'),
  ...SCORING_OPTIONS,
  onBadRow: SCORING_OPTIONS.onBadRow.default('null'),
});

type PredictOptions = z.output<typeof predictOptions>;

/** A model that is known to suit the engine's input and options. */
interface Bound {
  readonly model: Model;
  readonly type: 'INT' | 'DOUBLE';
  score(columns: readonly Column[]): Column;
}

export const predictEngine: EngineKind<PredictOptions> = {
  name: 'predict',
  options: predictOptions,
  plan(options, [{ fields: input, isChangelog }]) {
    const first = bind(options.model, input, options);
    const fields = checkFields(
      [...input, { name: options.outputColumn, type: first.type }],
      'Give the prediction another name with the option outputColumn.',
    );
    const rebind = (model: unknown): Bound => {
      const next = bind(model, input, options);
      const gives = `${next.model.modelName} gives ${next.type === 'INT' ? 'labels' : 'real numbers'}`;
      requireOption(next.type === first.type, `${gives}, and the output column is ${first.type}`);
      return next;
    };
    return {
      fields,
      isChangelog,
      replaceable: { option: 'model', command: 'updateModel', summary: summaryOf(first.model) },
      create: () => createEngine(fields, first, rebind),
    };
  },
};

function bind(given: unknown, input: Fields, options: PredictOptions): Bound {
  const model = checkModel(given);
  const features = model.xColNames.map((name) => within('a feature of the model', () => numericIndex(input, name)));
  const predict = predictorOf(model, options);
  const type = isClassifier(model) && options.probabilityOf === undefined ? 'INT' : 'DOUBLE';
  return {
    model,
    type,
    score(columns) {
      const scores = predict(features.map((index) => doublesOf(columns[index])));
      if (type === 'DOUBLE') return fixedColumn(type, scores);
      const nulls = firstNull(scores) < 0 ? undefined : Uint8Array.from(scores, (score) => Number(Number.isNaN(score)));
      return fixedColumn(type, new Int32Array(scores), nulls);
    },
  };
}

function createEngine(fields: Fields, first: Bound, rebind: (model: unknown) => Bound): Engine {
  let current = first;
  const causes = new Causes();
  return {
    causes: causes.get,
    push({ columns, length, updates }) {
      causes.note(length);
      return new Batch(fields, [...columns, current.score(columns)], updates);
    },
    commands: {
      updateModel(model: unknown) {
        current = rebind(model);
      },
    },
    queries: { getModel: () => current.model },
    size: () => ({ keys: 0, stateBytes: jsonOf(current.model).length }),
    save: () => jsonOf(current.model),
    load(saved) {
      if (saved === jsonOf(first.model)) return;
      try {
        current = rebind(JSON.parse(saved as string));
      } catch (cause) {
        throw new OrcaError('INCOMPATIBLE_STATE', `its saved model no longer fits: ${messageOf(cause)}`, { cause });
      }
    },
  };
}

const texts = new WeakMap<Model, string>();

/** State is saved often and the model changes seldom, and one text is much quicker to copy than many arrays. */
function jsonOf(model: Model): string {
  if (!texts.has(model)) texts.set(model, JSON.stringify(model));
  return texts.get(model)!;
}
