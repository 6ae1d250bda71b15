import { Batch, concatBatches, sliceBatch } from '../../data/batch.js';
import type { TableDefinition } from '../../catalog/table-definition.js';
import { TableKeys } from '../../catalog/table-keys.js';
import { IntList } from '../../engines/common/int-list.js';
import { Endings, type Flow, type Operator } from './operator.js';
import { constantWord, TURN, WAVE } from './order.js';
import { mergeRows } from './merge.js';
import { startOf, takeRows, type Rows } from './rows.js';

/**
 * A table within a task. The writes of one step make one append, in the order of the writers, and that is a later step.
 */
export class TableOperator implements Operator {
  private readonly keys: TableKeys | undefined;
  private readonly endings = new Endings();

  constructor(
    private readonly definition: TableDefinition,
    private readonly waves: readonly number[],
  ) {
    if (definition.kind !== 'plain') this.keys = new TableKeys(definition);
  }

  run(inputs: readonly Flow[]): Flow {
    const written = mergeRows(inputs.map(({ rows }, port) => rows && this.fromWriter(rows, port, inputs.length)));
    const rows = written && this.keys ? this.admit(written, this.keys) : written;
    const end = this.endings.note(inputs);
    return {
      rows: rows && this.waves.length > 0 ? this.inNextWave(rows) : rows,
      end: end && [end[0], end[1], end[2], end[TURN] + 1, 0],
    };
  }

  save(): [ReturnType<TableKeys['save']> | undefined, Endings['ends']] {
    return [this.keys?.save(), this.endings.ends];
  }

  load([keys, ends]: ReturnType<TableOperator['save']>): void {
    this.keys?.load(keys!);
    this.endings.ends = ends;
  }

  private inNextWave(rows: Rows): Rows {
    return {
      ...rows,
      steps: rows.steps.with(
        WAVE,
        rows.steps[WAVE].map((wave) => this.waves[wave]),
      ),
    };
  }

  private fromWriter(rows: Rows, port: number, writers: number): Rows {
    const path = writers > 1 ? [constantWord(port, rows.batch.length), ...rows.path] : rows.path;
    return { ...rows, batch: new Batch(this.definition.fields, rows.batch.columns), path };
  }

  /** Only a latestKeyed table can tell one append from two. */
  private admit(rows: Rows, keys: TableKeys): Rows | undefined {
    const { fields, kind } = this.definition;
    const ends = kind === 'latestKeyed' ? rows.ends : rows.ends.subarray(-1);
    const [picked, parts] = [new IntList(), [] as Batch[]];
    ends.forEach((end, step) => {
      const start = startOf({ ends }, step);
      const admission = keys.admit(sliceBatch(rows.batch, start, end), 0);
      for (const row of admission.rows) picked.push(start + row);
      parts.push(admission.accepted);
    });
    const taken = takeRows(rows, picked.view());
    return taken && { ...taken, batch: concatBatches(fields, parts) };
  }
}
