import type { ComponentChildren, VNode } from 'preact';

export interface GridColumn<Row> {
  readonly title: string;
  readonly isNumber?: boolean;
  readonly cell: (row: Row) => ComponentChildren;
}

interface GridProps<Row> {
  readonly label: string;
  /** The first names its row. */
  readonly columns: readonly GridColumn<Row>[];
  readonly rows: readonly Row[];
  readonly keyOf: (row: Row) => string | number;
}

/** An area that scrolls, also by keyboard. */
export function Scroller({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    <div class="scroller" role="region" aria-label={label} tabIndex={0}>
      {children}
    </div>
  );
}

export function Grid<Row>({ label, columns, rows, keyOf }: GridProps<Row>): VNode {
  const classOf = ({ isNumber }: GridColumn<Row>): string | undefined => (isNumber ? 'number' : undefined);
  const [first, ...others] = columns;
  return (
    <Scroller label={label}>
      <table class="grid">
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col" class={classOf(column)}>
                {column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              <th scope="row">{first.cell(row)}</th>
              {others.map((column) => (
                <td class={classOf(column)}>{column.cell(row)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}
