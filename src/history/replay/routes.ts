/** Works out the shape of a replay: which input goes to which table, in what form, and by which time. */
import { show, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import type { Table } from '../../catalog/table.js';
import { emptyBatch, toBatch, type Batch } from '../../data/batch.js';
import { findColumn, sameFields } from '../../data/schema.js';
import { likelyTiming, namedTiming, type TimeColumns } from '../../data/temporal/row-times.js';
import { isArray, isDated, isText } from '../../data/types.js';
import { HistoryTable } from '../../partitioned/table.js';
import { holderOf, isPlainObject, isStreamTable, withTable } from '../timeline/holders.js';
import { fieldsOfHolder, type Selection } from '../timeline/origin.js';
import { timingOfTable } from '../timeline/stored.js';
import { parseSpan, RANGE, TIME_COLUMNS, timed, type Timed } from '../timeline/timed.js';
import { isPacked, pack } from './packed.js';

export interface Route extends Selection {
  readonly output: Table;
  /** The input's rows as the output's. */
  convert(rows: Timed): Batch;
}

interface Shared extends TimeColumns {
  readonly from?: unknown;
  readonly to?: unknown;
}

const INPUT = optionsOf({ table: RANGE.from, ...RANGE, ...TIME_COLUMNS });

export function routesOf(inputs: unknown, outputs: unknown, shared: Shared): Route[] {
  const tables = [outputs].flat().map((output) => {
    requireOption(isStreamTable(output), `an output is a stream table of this process, not ${show(output)}`);
    return output.stored();
  });
  const isNamed = isPlainObject(inputs) && !Object.hasOwn(inputs, 'table');
  const entries = isNamed ? Object.entries(inputs) : listOf(inputs).map((input, i) => [String(i + 1), input] as const);
  requireOption(entries.length > 0, 'there are no inputs');
  requireOption(
    tables.length === 1 || tables.length === entries.length,
    `there are ${entries.length} inputs and ${tables.length} outputs. Give one output, or one for each input`,
  );
  requireOption(
    tables.every(({ environment }) => environment === tables[0].environment),
    'the outputs belong to different runtimes',
  );
  const routes = entries.map(([name, input], i) => {
    const place = `input ${isNamed ? show(name) : name}`;
    const packedAs = isNamed && tables.length === 1 ? name : undefined;
    return within(place, () => routeOf(input, tables[i] ?? tables[0], { ...shared, place, packedAs }));
  });
  const kinds = new Set(routes.map(({ timing }) => timing && isDated(timing[0].type)));
  requireOption(kinds.size === 1, 'the inputs cannot be merged: all need a date, or all a time of day alone');
  return routes;
}

/** An array of rows is one input. */
function listOf(inputs: unknown): unknown[] {
  const isRow = (first: unknown): boolean =>
    isPlainObject(first) && (typeof first.table !== 'object' || !first.table || first.table instanceof Date);
  return Array.isArray(inputs) && inputs.length > 0 && !isRow(inputs[0]) ? inputs : [inputs];
}

function routeOf(given: unknown, output: Table, shared: Shared & { place: string; packedAs?: string }): Route {
  const own = parseOptions(INPUT, withTable(given));
  const target = output.definition.fields;
  const mayPack = shared.packedAs !== undefined && isPacked(target);
  const holder = holderOf(own.table, mayPack ? undefined : target);
  const fields = fieldsOfHolder(holder);
  const timing =
    namedTiming(fields, own) ??
    namedTiming(fields, shared) ??
    (holder instanceof HistoryTable ? timingOfTable(holder) : likelyTiming(fields));
  const range = { from: own.from ?? shared.from, to: own.to ?? shared.to };
  const isPacking = mayPack && !sameFields(fields, target);
  requireOption(
    timing || !(isPacking || range.from !== undefined || range.to !== undefined),
    'it has no column of times',
  );
  const span = parseSpan(range, timing && !isDated(timing[0].type) ? 'TIME' : 'TIMESTAMP');
  const convert = (rows: Timed): Batch =>
    within(`into ${output.place}`, () =>
      isPacking ? pack(shared.packedAs!, timing!, rows, target) : toBatch(target, rows.batch),
    );
  convert(timed(emptyBatch(fields), timing));
  return { holder, place: shared.place, timing, span, output, convert };
}

export function checkSortColumns(routes: readonly Route[], names: readonly string[]): void {
  for (const name of names) {
    const types = routes.flatMap(({ holder }) => {
      const fields = fieldsOfHolder(holder);
      return fields[findColumn(fields, name)]?.type ?? [];
    });
    requireOption(types.length > 0, `option sortColumns names ${show(name)}, which no input has`);
    requireOption(
      types.every((type) => type !== 'BLOB' && !isArray(type) && isText(type) === isText(types[0])),
      `option sortColumns names ${show(name)}, whose values cannot be compared: it is ${[...new Set(types)].join(' and ')}`,
    );
  }
}
