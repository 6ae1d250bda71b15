import { expect, test } from 'vitest';
import { orcastream } from './support.js';

test.each([
  [['history', 'create', 'h', '--partition-by', 'a'], /--columns or --like/],
  [['history', 'create', 'h', '--partition-by', 'a:hash'], /sym:hash:8/],
  [['history', 'drop-partitions', 'h', '{"id":9007199254740993}'], /long numbers in quotes/],
  [['load', 'h', 'a.csv', '--partitions', '{}'], /needs --replace/],
  [['load', 'a.csv'], /name the table first, as in "load trades a.csv"/],
])('%j is a wrong command line', async (args, message) => {
  expect(await orcastream(...args)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});
