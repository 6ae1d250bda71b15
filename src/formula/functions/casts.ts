import { isText, SCALAR_TYPES, type DataType } from '../../data/types.js';
import { canCast, cast } from '../arithmetic/cast.js';
import type { Call } from '../bind/call.js';
import { adapt } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import type { Node } from '../node.js';

const define = definitionsOf('cast');

function castTo(call: Call, type: DataType): Node {
  if (!call.has('X')) return call.literal(type, null);
  const given = call.data('X');
  const x = isText(type) || (given.kind === 'constant' && given.adapts === 'null') ? adapt(given, type) : given;
  if (!canCast(x.type, type)) throw call.error(`${x.type} cannot be cast to ${type}`, x);
  if (x.type === type) return x.kind === 'constant' ? call.literal(type, x.value) : x;
  return call.scalar(type, [x], (_, [value]) => cast(value, type));
}

export const CASTS = [
  define('cast', 'X, type', '`X$type`: X in that type, such as `INT`.', (call) => castTo(call, call.typeName('type'))),
  ...SCALAR_TYPES.map((type) =>
    define(type.toLowerCase(), '[X]', `X as ${type}; without X, the null of that type.`, (call) => castTo(call, type)),
  ),
];
