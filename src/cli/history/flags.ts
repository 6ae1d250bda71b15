/** How the command line spells partition filters and levels. The table checks what they say. */
import { InvalidArgumentError, Option } from 'commander';
import type { PartitionFilter, PartitionLevel } from '../../history.js';
import { list } from '../command.js';

export const FILTER_FORMS = `names such as time_date=2024-03-01, or JSON such as '{"time":{"from":"2024-03-01"}}'`;

export function partitionFilter(text: string): PartitionFilter {
  if (!/^\s*[{[]/.test(text)) return list(text);
  try {
    // A number beyond 2^53 would name its neighbour.
    return JSON.parse(text, (_, value: unknown) => {
      if (Number.isInteger(value) && !Number.isSafeInteger(value)) throw new RangeError('Put long numbers in quotes');
      return value;
    }) as PartitionFilter;
  } catch (error) {
    throw new InvalidArgumentError(`${(error as Error).message}. Expected ${FILTER_FORMS}.`);
  }
}

export function partitionsFlag(purpose: string): Option {
  return new Option('--partitions <filter>', `${purpose}: ${FILTER_FORMS}`).argParser(partitionFilter);
}

/** Each use of the flag adds a level. */
export function partitionLevels(text: string, earlier: readonly PartitionLevel[] = []): PartitionLevel[] {
  const [, column, kind, rest] = /^(.+?)(?::(hour|date|month|year|value|hash|range)(?::(.*))?)?$/i.exec(text) ?? [];
  const word = kind?.toLowerCase() ?? 'value';
  if (!column || (word === 'hash' || word === 'range') !== (rest !== undefined)) {
    throw new InvalidArgumentError('Expected a column, or a form such as time:month, sym:hash:8 or id:range:0,50,100.');
  }
  if (word === 'hash') return [...earlier, { column, type: 'HASH', buckets: Number(rest) }];
  if (word === 'range') return [...earlier, { column, type: 'RANGE', boundaries: list(rest) }];
  return [...earlier, word === 'value' ? column : { column, type: 'VALUE', unit: word as 'date' }];
}
