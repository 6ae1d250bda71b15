import { Component, type VNode } from 'preact';
import { isNumeric } from '../../src/data/types.js';
import type { ResponseOf } from '../../src/protocol/index.js';
import { counted, duration, whole } from '../base/format.js';
import { Cell, ColumnHeads, textOf } from '../table/cell.js';
import { cellOf } from '../table/columns.js';
import { Scroller } from '../ui/grid.js';
import { Notice, Placeholder } from '../ui/states.js';
import type { Outcome } from './use-query.js';

/** More would make the page slow. */
const MOST_CELLS = 20_000;

function shownRows({ columns, rows }: ResponseOf<'sql'>): typeof rows {
  return rows.slice(0, Math.ceil(MOST_CELLS / columns.length));
}

export function summaryOf(outcome: Outcome | undefined): string {
  if (!outcome || 'error' in outcome) return '';
  const { result, ms } = outcome;
  const { length } = shownRows(result);
  const isCut = result.truncated || length < result.rows.length;
  return `${isCut ? 'The first ' : ''}${counted(length, 'row')} in ${duration(ms)}${isCut ? '. There are more' : ''}`;
}

/** A class, for `shouldComponentUpdate`: the page is drawn again at each key and each second, and the rows need not be. */
export class Results extends Component<{ outcome: Outcome | undefined }> {
  override shouldComponentUpdate({ outcome }: { outcome: Outcome | undefined }): boolean {
    return outcome !== this.props.outcome;
  }

  render({ outcome }: { outcome: Outcome | undefined }): VNode {
    if (!outcome) {
      return (
        <Placeholder icon="query" title="Ask the catalog">
          <p>One query in DuckDB&apos;s SQL, over the stream tables and history. It only reads.</p>
        </Placeholder>
      );
    }
    if ('result' in outcome) return <Rows result={outcome.result} />;
    return (
      <Notice icon="alert" tone="bad" title="The query failed">
        <pre tabIndex={0}>{outcome.error.message}</pre>
      </Notice>
    );
  }
}

function Rows({ result }: { result: ResponseOf<'sql'> }): VNode {
  const { columns } = result;
  return (
    <Scroller label="Result">
      <table class="grid tail">
        <thead>
          <tr>
            <th scope="col" class="number">
              Row
            </th>
            <ColumnHeads columns={columns} />
          </tr>
        </thead>
        <tbody>
          {shownRows(result).map((row, i) => (
            <tr>
              <th scope="row" class="number">
                {whole(i + 1)}
              </th>
              {columns.map((column) => (
                <Cell text={textOf(cellOf(row, column), column)} isNumber={isNumeric(column.type)} />
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {result.rows.length === 0 && <Placeholder icon="search" title="No rows" />}
    </Scroller>
  );
}
