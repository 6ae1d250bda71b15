import { expect, onTestFinished, test } from 'vitest';
import { Channel } from '../../src/graph/threads/channel.js';

function pair() {
  const channels = Channel.pair().map((end) => new Channel(end));
  onTestFinished(() => channels[0].close());
  return channels;
}

test('memory grows for a large message, and is given back after it', () => {
  const [ours, theirs] = pair();
  const capacities = [3, 40e6, 3, 3].map((length, turn) => {
    ours.writeNumber(turn);
    ours.writeArray(new Int8Array(length).fill(turn + 1));
    ours.writeNumber(-turn);
    ours.send();
    expect(theirs.receive()).toBe(true);
    const [before, array, after] = [theirs.readNumber(), theirs.readArray(Int8Array, length), theirs.readNumber()];
    expect([before, array[0], array.at(-1), after, theirs.receive()]).toEqual([turn, turn + 1, turn + 1, -turn, false]);
    return array.buffer.byteLength;
  });
  expect(capacities.map((bytes) => bytes > 1e6)).toEqual([false, true, false, false]);
});

test('a message that cannot be cloned is dropped whole, and the next arrives', () => {
  const [ours, theirs] = pair();
  ours.writeArray(new Float64Array(100_000));
  ours.writeValue(() => {});
  expect(() => ours.send()).toThrow(/could not be cloned/);
  expect(theirs.receive()).toBe(false);
  ours.writeNumber(7);
  ours.send();
  expect([theirs.receive(), theirs.readNumber()]).toEqual([true, 7]);
});
