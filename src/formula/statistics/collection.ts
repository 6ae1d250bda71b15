/** For aggregates that need all the values of their window, such as a median. The result is plain TypeScript. */
import { arrayOf, type DataType, type Scalar } from '../../data/types.js';
import { vector, type Vector } from '../../kernel/collections.js';
import type { Place } from '../../kernel/expr.js';
import { cellReader, receive } from '../../kernel/host.js';
import { cell, copy, I32, struct, tuple, type Cell } from '../../kernel/shape.js';
import { aggregateOf, type Aggregate, type Statistic } from './statistic.js';

interface Collection {
  readonly length: Place;
  /** One vector an input. */
  readonly columns: Vector<Cell>[];
}

function collection(types: readonly DataType[]): Statistic<Collection> {
  return {
    name: 'collection',
    shape: struct({ length: I32, columns: tuple(types.map((type) => vector(cell(type)))) }),
    add(_, { length, columns }, values) {
      const count = length.increase(1);
      columns.forEach((column, i) => {
        column.reserve(count);
        column.at(count.sub(1)).set(values[i]);
      });
    },
    merge(k, { length, columns }, later) {
      const [start, added] = [length.get(), later.length.get()];
      const count = length.increase(added);
      columns.forEach((column, i) => {
        column.reserve(count);
        k.for(0, added, (row) => copy(column.at(start.add(row)), later.columns[i].at(row)));
      });
    },
  };
}

/** `compute` gets a new array for each input, with every row's value in order, nulls included. */
export function overValues(
  inputTypes: readonly DataType[],
  type: DataType,
  compute: (...inputs: never[][]) => Scalar,
): Aggregate {
  return aggregateOf(collection(inputTypes), type, (k, { length, columns }) => {
    const readers = inputTypes.map((inputType) => ({
      read: cellReader(k.heap, inputType),
      size: cell(inputType).size,
    }));
    return receive(k, type, [length.get(), ...columns.map(({ address }) => address)], (count, ...addresses) => {
      const inputs = readers.map(({ read, size }, i) => {
        const values = new Array<Scalar>(count as number);
        for (let row = 0; row < values.length; row++) values[row] = read((addresses[i] as number) + row * size);
        return values as never[];
      });
      return compute(...inputs);
    });
  });
}

export function asArray(type: DataType): Aggregate {
  return overValues([type], arrayOf(type as never), (values: Scalar[]) => values);
}
