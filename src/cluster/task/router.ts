/**
 * Picks each row's partition as Kafka's Java client would for these key bytes. Text is UTF-8. An integer of any width,
 * a BOOL or a time is 8 bytes, big-endian, and a floating value is those of a double. A null key goes to partition 0.
 * A key of several columns is its parts in turn, each after its length in 4 bytes, which is -1 for null.
 */
import { partitionOfKey } from '../../brokers/kafka/partitioner.js';
import { Buckets } from '../../catalog/hash.js';
import { uninitialised, zeroed } from '../../data/allocate.js';
import { sliceBatch, takeBatch, type Batch } from '../../data/batch.js';
import { isNullAt, type CodedColumn, type Column, type FixedColumn } from '../../data/column.js';
import { DictionaryCache } from '../../data/dictionary.js';
import { gather } from '../../data/gather.js';
import { wordsOf } from '../../data/int64.js';
import { isFloating } from '../../data/types.js';
import type { Topic } from '../plan/cluster-plan.js';
import { sliceKeys, takeKeys } from './order.js';
import { inSteps, stepOfRows, type Rows } from './rows.js';

const RECENT_KEYS = 4096;
const NUMBER_BYTES = 8;
const LENGTH_BYTES = 4;
const MOST_BYTES_PER_UNIT = 3;

export class Router {
  private readonly cache = new DictionaryCache();
  private readonly buckets: Buckets;
  /** The partitions of some 32-bit keys, by their low bits. */
  private readonly recentKeys = new Float64Array(RECENT_KEYS).fill(NaN);
  private readonly recentTargets = new Int32Array(RECENT_KEYS);
  private scratch = Buffer.alloc(256);

  constructor(private readonly topic: Pick<Topic, 'routing' | 'partitions'>) {
    this.buckets = new Buckets(topic.partitions);
  }

  /** The rows of each partition. */
  split(rows: Rows): (Rows | undefined)[] {
    const { partitions } = this.topic;
    if (partitions === 1) return [rows];
    const { order, starts } = grouped(this.partitionsOf(rows.batch), partitions);
    // One copy that is then sliced costs less than one for each partition.
    const [batch, path] = [takeBatch(rows.batch, order), takeKeys(rows.path, order)];
    const stepOf = rows.ends.length > 1 ? gather(stepOfRows(rows), order) : undefined;
    return starts.slice(1).map((end, partition) => {
      const start = starts[partition];
      if (start === end) return undefined;
      const [ownBatch, ownPath] = [sliceBatch(batch, start, end), sliceKeys(path, start, end)];
      if (stepOf) return inSteps(ownBatch, stepOf.subarray(start, end), rows.steps, ownPath);
      return {
        batch: ownBatch,
        steps: rows.steps,
        ends: uninitialised(Int32Array, 1).fill(end - start),
        path: ownPath,
      };
    });
  }

  partitionsOf({ columns, length }: Batch): Int32Array {
    const { routing } = this.topic;
    if (routing.by === 'copy') return this.buckets.of(columns[routing.column]);
    if (routing.by === 'task') throw new TypeError('such a topic is not split');
    const [first, ...others] = routing.columns.map((index) => columns[index]);
    const targets = zeroed(Int32Array, length);
    if (others.length > 0) this.ofTuples([first, ...others], targets);
    else if (first.kind === 'coded') this.ofTexts(first, targets);
    else this.ofNumbers(first, targets);
    return targets;
  }

  private ofTexts({ codes, dictionary }: CodedColumn, targets: Int32Array): void {
    const known = this.cache.of(dictionary) ?? new Int32Array(dictionary.values.length);
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row];
      if (code < 0) continue;
      targets[row] = (known[code] ||= 1 + this.hash(this.writeText(dictionary.values[code] as string, 0))) - 1;
    }
  }

  private ofNumbers(column: FixedColumn, targets: Int32Array): void {
    const key = Buffer.alloc(NUMBER_BYTES);
    const write = numberWriter(column);
    const ints = column.values instanceof Int32Array ? column.values : undefined;
    const { recentKeys, recentTargets } = this;
    for (let row = 0; row < targets.length; row++) {
      if (ints ? column.nulls?.[row] : isNullAt(column, row)) continue;
      const slot = ints ? ints[row] & (RECENT_KEYS - 1) : 0;
      if (!ints || recentKeys[slot] !== ints[row]) {
        write(key, 0, row);
        recentKeys[slot] = ints ? ints[row] : NaN;
        recentTargets[slot] = partitionOfKey(key, this.topic.partitions);
      }
      targets[row] = recentTargets[slot];
    }
  }

  private ofTuples(columns: readonly Column[], targets: Int32Array): void {
    const writers = columns.map((column) => this.partWriter(column));
    for (let row = 0; row < targets.length; row++) {
      let at = 0;
      for (let part = 0; part < columns.length; part++) {
        this.reserve(at + LENGTH_BYTES + NUMBER_BYTES);
        const size = isNullAt(columns[part], row) ? -1 : writers[part](at + LENGTH_BYTES, row);
        at = this.scratch.writeInt32BE(size, at) + Math.max(0, size);
      }
      targets[row] = this.hash(at);
    }
  }

  /** The writer gives the number of bytes. */
  private partWriter(column: Column): (at: number, row: number) => number {
    if (column.kind === 'coded') {
      return (at, row) => this.writeText(column.dictionary.values[column.codes[row]] as string, at);
    }
    const write = numberWriter(column);
    return (at, row) => write(this.scratch, at, row) - at;
  }

  private writeText(text: string, at: number): number {
    this.reserve(at + MOST_BYTES_PER_UNIT * text.length);
    for (let i = 0; i < text.length; i++) {
      const unit = text.charCodeAt(i);
      if (unit > 0x7f) return this.scratch.write(text, at);
      this.scratch[at + i] = unit;
    }
    return text.length;
  }

  private reserve(size: number): void {
    if (size > this.scratch.length) this.scratch = Buffer.concat([this.scratch], 2 * size);
  }

  private hash(size: number): number {
    return partitionOfKey(this.scratch, this.topic.partitions, size);
  }
}

/** The rows by their targets, and where those of each target start, with last where all end. */
function grouped(targets: Int32Array, count: number): { order: Int32Array; starts: number[] } {
  const next = zeroed(Int32Array, count + 1);
  for (let row = 0; row < targets.length; row++) next[targets[row] + 1]++;
  for (let target = 1; target <= count; target++) next[target] += next[target - 1];
  const starts = [...next];
  const order = uninitialised(Int32Array, targets.length);
  for (let row = 0; row < targets.length; row++) order[next[targets[row]]++] = row;
  return { order, starts };
}

/** The writer gives the position after the value. */
function numberWriter({ type, values }: FixedColumn): (bytes: Buffer, at: number, row: number) => number {
  if (values instanceof BigInt64Array) {
    const words = wordsOf(values);
    return (bytes, at, row) => bytes.writeInt32BE(words[2 * row], bytes.writeInt32BE(words[2 * row + 1], at));
  }
  // -0 and 0 are one key.
  if (isFloating(type)) return (bytes, at, row) => bytes.writeDoubleBE(values[row] + 0, at);
  return (bytes, at, row) => bytes.writeInt32BE(values[row], bytes.writeInt32BE(values[row] >> 31, at));
}
