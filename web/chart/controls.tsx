import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Columns } from '../../src/protocol/index.js';
import { setParams } from '../base/route.js';
import type { Column } from '../table/columns.js';
import { Select } from '../ui/select.js';
import { candidatesOf, MOST_CHARTS, type Choice } from './choice.js';

const COLORS = 6;

/** By a column's place among the numeric ones, so that it keeps its colour when others are chosen. */
export const colorVariableOf = (index: number): string => `--series-${index % COLORS}`;

const asOption = ({ name }: Column): [string, string] => [name, name];

interface ControlsProps {
  readonly columns: Columns;
  readonly choice: Choice;
  /** To suggest. */
  readonly keys: readonly string[];
}

export function ChartControls({ columns, choice, keys }: ControlsProps): VNode {
  const candidates = candidatesOf(columns);
  const { time, keyColumn, key } = choice;
  return (
    <>
      <Select
        label="By"
        value={time?.name ?? ''}
        options={[...candidates.times.map(asOption), ['', 'Order of arrival']]}
        onChange={(x) => setParams({ x })}
      />
      {keyColumn && (
        <div class="labelled">
          <Select
            label="Where"
            value={keyColumn.name}
            options={candidates.keys.map(asOption)}
            onChange={(name) => setParams({ key: name, is: undefined })}
          />
          <KeyInput column={keyColumn} value={key?.value} keys={keys} />
        </div>
      )}
      <ValueToggles candidates={candidates.values} chosen={choice.values} />
    </>
  );
}

function KeyInput({ column, value = '', keys }: { column: Column; value?: string; keys: readonly string[] }): VNode {
  // What is typed belongs to the box until it is entered, whatever is redrawn meanwhile.
  const [typed, setTyped] = useState(value);
  useEffect(() => setTyped(value), [value, column.name]);
  return (
    <label class="labelled">
      <span>is</span>
      <input
        class="field key"
        list="key-values"
        placeholder="anything"
        aria-label={`${column.name} is`}
        value={typed}
        onInput={(event) => setTyped(event.currentTarget.value)}
        onChange={(event) => setParams({ key: column.name, is: event.currentTarget.value || undefined })}
      />
      <datalist id="key-values">
        {keys.toSorted().map((each) => (
          <option key={each} value={each} />
        ))}
      </datalist>
    </label>
  );
}

function ValueToggles({ candidates, chosen }: { candidates: Column[]; chosen: readonly Column[] }): VNode {
  const names = chosen.map(({ name }) => name);
  const toggled = (name: string): string[] =>
    names.includes(name) ? names.filter((other) => other !== name) : [...names, name];
  return (
    <div class="toggles" role="group" aria-label="Columns to chart">
      {candidates.map(({ name }, index) => {
        const y = toggled(name);
        const isAllowed = y.length > 0 && y.length <= MOST_CHARTS;
        return (
          <button
            key={name}
            class="toggle"
            style={{ '--series': `var(${colorVariableOf(index)})` }}
            aria-pressed={names.includes(name)}
            aria-disabled={!isAllowed}
            title={isAllowed ? undefined : `From 1 to ${MOST_CHARTS} columns can be charted`}
            onClick={() => isAllowed && setParams({ y })}
          >
            <span class="clip">{name}</span>
          </button>
        );
      })}
    </div>
  );
}
