/**
 * Records what each step read and when, but no rows: those are in the tables. A step is written after the rows that it
 * read and before any that it made, so whatever a crash leaves behind, the journal explains all the output there is.
 * Steps that have made nothing yet need not be written at all, since they can be chosen again: the order and times of
 * appends and ticks follow from the tables. For that reason only the other steps have to reach the disk before a
 * connector or a caller sees their effect.
 */
import { serialize } from 'node:v8';
import { OrcaError } from '../../base/errors.js';
import type { Table } from '../../catalog/table.js';
import { Batch } from '../../data/batch.js';
import { AppendFile } from '../../storage/append-file.js';
import type { Disk } from '../../storage/disk.js';
import { BadFrame, FrameReader, frameOf } from '../../storage/frames.js';
import { deserialize } from '../../storage/state-file.js';
import type { Journal } from '../run/runner.js';
import type { Action, EndAction, Step } from '../run/step.js';

export type Recorded = readonly [step: number, now: number, ...RecordedAction];

type RecordedAction =
  | readonly [kind: 'rows', input: string, offset: number, rows: number]
  | readonly [kind: 'tick' | 'release']
  | readonly [kind: 'end', tables: EndAction['tables'], sources: EndAction['sources']]
  | readonly [kind: 'command', engine: string, name: string, args: string];

const MOST_UNWRITTEN_STEPS = 4096;

function describe(action: Action): RecordedAction {
  switch (action.kind) {
    case 'rows':
      return ['rows', action.input.key, action.offset, action.batch.length];
    case 'end':
      return ['end', action.tables, action.sources];
    case 'command':
      return ['command', action.engine, action.name, serialize(action.args).toString('base64')];
    default:
      return [action.kind];
  }
}

export function argumentsOf(name: string, recorded: string): unknown[] {
  const args = deserialize<unknown[]>(Buffer.from(recorded, 'base64'));
  if (name !== 'warmup') return args;
  const { fields, columns, updates } = args[0] as Batch;
  return [new Batch(fields, columns, updates)];
}

export class StepJournal implements Journal {
  /** The tables that the graph reads. */
  inputs: readonly Table[] = [];
  fail: (error: unknown) => void = () => {};
  private unwritten: Recorded[] = [];
  private file: AppendFile | undefined;
  private previous: AppendFile | undefined;

  constructor(private readonly disk: Disk) {}

  /** Later steps go into a new file. */
  begin(path: string): void {
    this.record();
    this.file?.seal();
    this.previous = this.file;
    this.file = new AppendFile(this.disk, path, 0);
  }

  add({ number, now, action }: Step): void {
    if (this.unwritten.length >= MOST_UNWRITTEN_STEPS) this.record();
    this.unwritten.push([number, now, ...describe(action)]);
  }

  commit({ number, now, action }: Step): Promise<void> | undefined {
    this.record();
    const file = this.file!;
    const { size } = file;
    file.append(frameOf([[number, now, ...describe(action)]]));
    if (!this.inputs.some(({ definition }) => definition.options.flushMode)) return undefined;
    return this.sync().catch((error: unknown) => {
      file.cutTo(size);
      throw error;
    });
  }

  record(): void {
    if (this.unwritten.length === 0) return;
    for (const table of this.inputs) table.flush();
    // A buffer's flush has come back here already.
    if (this.unwritten.length === 0) return;
    this.file!.append(frameOf(this.unwritten));
    this.unwritten = [];
  }

  async sync(): Promise<void> {
    this.record();
    const { previous, file } = this;
    await previous?.sync();
    await file?.sync();
  }

  /** Forgets the steps that are not written, for a graph that is dropped. */
  discard(): void {
    this.unwritten = [];
    this.close();
  }

  close(): void {
    this.file?.close();
  }
}

/** A torn last frame is left out. No output came of its steps, since they were being written to allow some. */
export function readJournal(path: string): Recorded[] {
  const reader = new FrameReader(path);
  const frames: Recorded[][] = [];
  try {
    for (let frame; (frame = reader.next<Recorded[]>());) frames.push(frame.note);
  } catch (error) {
    if (!(error instanceof BadFrame)) throw error;
    if (reader.findNext() !== undefined) {
      const step = frames.at(-1)?.at(-1)?.[0];
      const where = step === undefined ? 'in its first steps' : `after step ${step}`;
      throw new OrcaError('INVALID_FILE', `${error.message}, ${where}. Restore it from a backup, or drop the graph`);
    }
  }
  return frames.flat();
}
