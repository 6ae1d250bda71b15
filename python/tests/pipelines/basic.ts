import type { Catalog } from 'orcastream';

/** What no client can make: a graph and a changelog table. The tests make their other tables themselves. */
export default function (orca: Catalog): void {
  orca.createStreamGraph('changes').changelogSource('changes', { n: 'INT', key: 'SYMBOL' }, { keyColumn: 'key' });
}
