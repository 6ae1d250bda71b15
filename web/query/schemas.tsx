import type { VNode } from 'preact';
import type { Columns } from '../../src/protocol/index.js';
import { IconButton } from '../ui/icon.js';

export interface Queryable {
  readonly name: string;
  readonly fqn: string;
  readonly columns: Columns;
}

/** A first query of a table. After its schema, even a name such as `order` needs no quotes. */
export const sampleOf = ({ fqn }: Queryable): string => `select * from ${fqn.slice(fqn.indexOf('.') + 1)} limit 100`;

interface SchemasProps {
  /** By the name of their schema. */
  readonly tables: Readonly<Record<string, readonly Queryable[]>>;
  readonly onSample: (table: Queryable) => void;
}

/** The tables that a query can name, each with its columns. */
export function Schemas({ tables, onSample }: SchemasProps): VNode {
  return (
    <aside class="schemas" aria-label="Tables and columns">
      {Object.entries(tables).map(([schema, members]) => (
        <section key={schema}>
          <h2>{schema}</h2>
          {members.length === 0 && <p class="muted">None</p>}
          {members.map((table) => (
            <div key={table.fqn} class="schema">
              <details>
                <summary class="clip">{table.name}</summary>
                <dl>
                  {table.columns.map(({ name, type }) => (
                    <div>
                      <dt class="clip">{name}</dt>
                      <dd>{type}</dd>
                    </div>
                  ))}
                </dl>
              </details>
              <IconButton icon="play" label={`Show rows of ${schema}.${table.name}`} onClick={() => onSample(table)} />
            </div>
          ))}
        </section>
      ))}
    </aside>
  );
}
