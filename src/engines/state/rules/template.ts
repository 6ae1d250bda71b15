/** Parts a formula into its shape and its constants, so that `value > 12.5` and `value > 13.1` share one kernel. */
import { isArray, type DataType, type Scalar } from '../../../data/types.js';
import { columnNode, NodeIds, rewrite, type Node } from '../../../formula/node.js';
import { asDouble } from '../../common/as-double.js';

/** What a template reads: one of the engine's columns, or one of a formula's constants. */
export interface TemplateInput {
  readonly from: 'column' | 'constant';
  readonly index: number;
  readonly type: DataType;
}

export interface Template {
  /** Equal for templates that compute the same. */
  readonly key: string;
  /** A DOUBLE, over columns that are numbered as `inputs`. */
  readonly node: Node;
  readonly inputs: readonly TemplateInput[];
}

export interface Formula {
  readonly template: Template;
  /** None is null. */
  readonly constants: readonly Scalar[];
}

/** Makes formulas. Those of one shape get one template, so that a single tree stays in memory. */
export class Templates {
  private readonly known = new Map<string, Template>();

  /** Windows and other parameters are no nodes, so they are part of the shape. So are nulls and vectors. */
  formulaOf(bound: Node): Formula {
    const inputs: TemplateInput[] = [];
    const constants: Scalar[] = [];
    const [node] = rewrite([asDouble(bound)], (part) => {
      const { type } = part;
      if (part.kind === 'column') {
        const known = inputs.findIndex(({ from, index }) => from === 'column' && index === part.index);
        return columnNode(known >= 0 ? known : inputs.push({ from: 'column', index: part.index, type }) - 1, part);
      }
      if (part.kind !== 'constant' || part.value === null || isArray(type)) return undefined;
      return columnNode(inputs.push({ from: 'constant', index: constants.push(part.value) - 1, type }) - 1, part);
    });
    const ids = new NodeIds();
    ids.of(node);
    const key = [...inputs.map(({ from, index }) => from + index), ...ids.keys()].join('\n');
    let template = this.known.get(key);
    if (!template) this.known.set(key, (template = { key, node, inputs }));
    return { template, constants };
  }
}
