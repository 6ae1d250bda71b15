import { Component, type VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isNumeric } from '../../src/data/types.js';
import type { Columns, TableDescription } from '../../src/protocol/index.js';
import { affordable, nameOf, readNews } from '../api/follow.js';
import { useIsCluster } from '../api/session.js';
import { usePoll } from '../api/use-poll.js';
import { counted, whole } from '../base/format.js';
import { Scroller } from '../ui/grid.js';
import { Pending, Problem } from '../ui/states.js';
import { Cell, ColumnHeads } from './cell.js';
import { NoRows, Pause } from './live.js';
import { READ_ROWS, withNews, type Line, type TailBuffer } from './tail-buffer.js';

export function Tail({ table }: { table: TableDescription }): VNode {
  const [isPaused, setPaused] = useState(false);
  const unit = useIsCluster() ? 'offset' : 'row';
  const most = affordable(table, READ_ROWS);
  const { value: tail, error } = usePoll<TailBuffer>(
    '',
    async (signal, last) => withNews(last, await readNews(nameOf(table), last?.place, most, signal)),
    isPaused,
  );
  if (!tail) return <Pending error={error} />;
  const missed = Math.max(0, table.nextOffset - tail.place.nextOffset);
  const pace = tail.isSkipping
    ? `Rows come faster than they can be shown: these are the last ${most} of each second.`
    : '';
  return (
    <>
      <Problem error={error} />
      <div class="toolbar">
        <Pause isPaused={isPaused} onChange={setPaused} />
        <p class="muted">{isPaused ? `Paused. ${counted(missed, `newer ${unit}`)}.` : `Newest first. ${pace}`}</p>
      </div>
      <Scroller label="Rows">
        <table class="grid tail">
          <Head table={table} />
          <tbody>
            {tail.lines.map((line, i) => (
              <TailLine
                key={line.id}
                line={line}
                columns={table.columns}
                unit={unit}
                isLast={i === tail.lines.length - 1}
              />
            ))}
          </tbody>
        </table>
        {tail.lines.length === 0 && <NoRows table={table} />}
      </Scroller>
    </>
  );
}

function Head({ table: { columns, keyColumns } }: { table: TableDescription }): VNode {
  return (
    <thead>
      <tr>
        <th scope="col" class="number">
          Offset
        </th>
        <ColumnHeads columns={columns} keys={keyColumns} />
      </tr>
    </thead>
  );
}

interface LineProps {
  readonly line: Line;
  readonly columns: Columns;
  /** What `skipped` counts. */
  readonly unit: string;
  readonly isLast: boolean;
}

/** A class, for `shouldComponentUpdate`: a row never changes, and most rows stay from one second to the next. */
class TailLine extends Component<LineProps> {
  override shouldComponentUpdate({ line, isLast }: LineProps): boolean {
    return line !== this.props.line || isLast !== this.props.isLast;
  }

  render({ line: { offset, cells, skipped }, columns, unit, isLast }: LineProps): VNode {
    return (
      <>
        <tr>
          <th scope="row" class="number">
            {whole(offset)}
          </th>
          {columns.map(({ type }, i) => (
            <Cell text={cells[i]} isNumber={isNumeric(type)} />
          ))}
        </tr>
        {skipped > 0 && !isLast && (
          <tr class="gap">
            <td colSpan={columns.length + 1}>{counted(skipped, unit)} not shown</td>
          </tr>
        )}
      </>
    );
  }
}
