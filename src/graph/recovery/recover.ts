/** Brings a graph back to where its files say it was: a checkpoint's state, and the journalled steps after it. */
import { OrcaError } from '../../base/errors.js';
import { placeOf, shortName } from '../../catalog/names.js';
import type { Tables } from '../../catalog/tables.js';
import { readState, readStateHeader } from '../../storage/state-file.js';
import type { SubmitOptions } from '../checkpoint-config.js';
import { nodesOf, type Plan } from '../plan.js';
import { Execution } from '../run/execution.js';
import { writerKey } from '../run/outputs.js';
import { warmUp } from '../run/warm-up.js';
import { Checkpointer, type Owner } from './checkpointer.js';
import type { GraphFiles } from './graph-files.js';
import { identitiesOf } from './identity.js';
import { readJournal } from './journal.js';
import { rebuild } from './rebuild.js';
import { Replay } from './replay.js';
import { restoreState } from './restore.js';
import type { CheckpointHeader, Snapshot } from './snapshot.js';

export interface Recovery extends Owner {
  readonly plan: Plan;
  readonly tables: Tables;
  readonly files: GraphFiles;
  readonly onChange: SubmitOptions['onChange'];
  /** Gives up a warm-up. */
  readonly signal: AbortSignal;
  /** Points the handles of the shared variables at another execution, or back. */
  use(this: void, scratch: Execution | undefined): void;
}

interface Checkpoint {
  readonly header: CheckpointHeader;
  readonly snapshot: Snapshot;
  /** False when the tables have lost rows that it accounts for. */
  readonly isBacked: boolean;
}

export async function recover(recovery: Recovery): Promise<{ execution: Execution; keeper: Checkpointer }> {
  const { id, plan, tables, files } = recovery;
  // What an earlier run in this process has left in memory goes to the files first.
  for (const table of tables.all()) await table.settle();
  files.journal.record();
  const identities = identitiesOf(plan);
  const checkpoint = chooseCheckpoint(recovery);
  const now = checkpoint?.header.now ?? tables.environment.clock.now();
  const execution = new Execution(plan, tables, now, `${id} ${checkpoint?.header.id ?? 0}`);
  const finish = (resumption?: ConstructorParameters<typeof Checkpointer>[3]): Awaited<ReturnType<typeof recover>> => {
    execution.compile();
    files.journal.inputs = execution.inputs.map(({ table }) => table);
    // The journal outlives the run, and a closure from here would hold all of the run's state.
    files.journal.fail = recovery.failed.bind(recovery);
    return { execution, keeper: new Checkpointer(files, recovery, identities, resumption) };
  };
  if (!checkpoint) {
    for (const input of execution.inputs) input.begin();
    if (plan.warmup) await warmUp(execution, plan.warmup, recovery.signal);
    return finish({ replay: undefined, isChanged: true });
  }
  const { header, snapshot, isBacked } = checkpoint;
  const journals = files.ids('journal').filter((journal) => journal >= header.id);
  const records = journals.flatMap((journal) => readJournal(files.path('journal', journal)));
  if (records.length > 0) refuseNewBuffer(plan, checkpoint);
  const restored = restoreState(execution, identities, snapshot, recovery.onChange);
  const isRewired = placeInputs(execution, header);
  if (restored.rebuildNodes.length + restored.rebuildVariables.length > 0)
    await rebuild(execution, restored, recovery.use);
  for (const note of restored.notes) warn(recovery, 'INCOMPATIBLE_STATE', `${note}. Its saved state is dropped`);
  const isChanged = restored.isChanged || isRewired || !isBacked;
  files.retained = files.retained.filter((other) => other.id <= header.id);
  if (isChanged || records.length > 0 || !isLast(recovery, header)) {
    return finish({ replay: new Replay(records, execution, restored.unchanged), isChanged, revised: restored.revised });
  }
  files.disk.remove(files.path('journal', header.id));
  files.journal.begin(files.path('journal', header.id));
  return finish();
}

/** The newest checkpoint that is whole and agrees with the tables. */
function chooseCheckpoint(recovery: Recovery): Checkpoint | undefined {
  const { files, plan } = recovery;
  const ids = files.ids('checkpoint');
  if (ids.length === 0 && files.ids('journal').length === 0) return undefined;
  const faults: string[] = [];
  let fallback: Checkpoint | undefined;
  for (const id of ids.reverse()) {
    const path = files.path('checkpoint', id);
    try {
      const header = readStateHeader<CheckpointHeader>(path);
      const lacking = tableBehind(recovery, header);
      const checkpoint = { header, snapshot: readState<Snapshot>(path), isBacked: !lacking };
      if (lacking) {
        fallback ??= checkpoint;
        faults.push(`${path} accounts for rows that ${placeOf('table', lacking)} has lost`);
        continue;
      }
      if (faults.length > 0) warn(recovery, 'INVALID_FILE', `${faults.join('; ')}. It resumes from checkpoint ${id}`);
      return checkpoint;
    } catch (error) {
      if (!(error instanceof OrcaError) || error.code !== 'INVALID_FILE') throw error;
      faults.push(error.message);
    }
  }
  if (fallback) warn(recovery, 'INVALID_FILE', `${faults.join('; ')}. It resumes without those rows`);
  if (fallback) return fallback;
  const why = faults.join('; ') || `${files.directory} holds a journal and no checkpoint`;
  const remedy = 'Restore a backup, or drop the graph to start it afresh';
  throw new OrcaError('INVALID_FILE', `${placeOf('graph', plan.fqn)} cannot resume: ${why}. ${remedy}`);
}

function lastStepIn({ id, tables }: Recovery, table: string): number | undefined {
  const marks = tables.find(table)?.marks;
  return marks && ((marks.get(writerKey(id))?.value as number | undefined) ?? 0);
}

function tableBehind(recovery: Recovery, { inputs, outputs }: CheckpointHeader): string | undefined {
  const input = inputs.find(({ table, offset }) => (recovery.tables.find(table)?.end ?? offset) < offset);
  return (input ?? outputs.find(({ table, step }) => (lastStepIn(recovery, table) ?? step) < step))?.table;
}

/** True when nothing on the disk comes after this checkpoint. */
function isLast(recovery: Recovery, header: CheckpointHeader): boolean {
  const { files } = recovery;
  const ids = [...files.ids('checkpoint'), ...files.ids('journal')];
  const isAhead = header.outputs.some(({ table }) => (lastStepIn(recovery, table) ?? 0) > header.step);
  return !isAhead && files.retained.at(-1)?.id === header.id && ids.every((id) => id <= header.id);
}

/** Returns true if the graph reads or writes other tables than it did. */
function placeInputs(execution: Execution, { inputs, outputs, step }: CheckpointHeader): boolean {
  execution.step = step;
  for (const input of execution.inputs) {
    const saved = inputs.find(({ key }) => key === input.key);
    if (saved) input.resume(saved.origin, Math.min(saved.offset, input.table.end));
    else input.begin();
  }
  const written = nodesOf(execution.plan.nodes, 'write');
  const isSame = (a: string[], b: string[]): boolean =>
    a.every((name) => b.includes(name)) && b.every((name) => a.includes(name));
  const keys = (list: readonly { key: string }[]): string[] => list.map(({ key }) => key);
  const names = (list: readonly { table: string }[]): string[] => list.map(({ table }) => table);
  return !isSame(keys(inputs), keys(execution.inputs)) || !isSame(names(outputs), names(written));
}

/** Rows reach what follows a new buffer in steps of their own, which the tables would not know for repeated ones. */
function refuseNewBuffer({ fqn, nodes }: Plan, { header, snapshot }: Checkpoint): void {
  const writes = nodesOf(nodes, 'write');
  const isOld = (table: string): boolean => header.outputs.some((output) => output.table === table);
  const isNew = (table: string): boolean =>
    writes.some((write) => write.table === table) && !header.inputs.some((input) => input.table === table);
  const hadSinks = snapshot.nodes.some(({ identity }) => identity.type === 'sink');
  const outputs = [...writes.filter(({ table }) => isOld(table)), ...(hadSinks ? nodesOf(nodes, 'sink') : [])];
  const buffer = outputs.flatMap(({ tables }) => tables).find(isNew);
  if (buffer === undefined) return;
  throw new OrcaError(
    'INCOMPATIBLE_STATE',
    `${placeOf('graph', fqn)} did not stop cleanly, and cannot repeat its last steps through the new buffer ` +
      `"${shortName(buffer)}". Submit it once without that buffer, close the runtime, and then add the buffer`,
  );
}

function warn({ tables, plan }: Recovery, code: OrcaError['code'], message: string): void {
  tables.environment.warn(new OrcaError(code, `${placeOf('graph', plan.fqn)}: ${message}`));
}
