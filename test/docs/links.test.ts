import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { PAGES, ROOT } from './programs.js';

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const prose = readFileSync(join(ROOT, page), 'utf8').replaceAll(/^```[^]*?^```/gm, '');
  const links = [...prose.matchAll(/\]\((?!https?:|#)([^)#\s]+)[^)]*\)/g)];
  expect(links.map(([, target]) => target).filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual(
    [],
  );
});
