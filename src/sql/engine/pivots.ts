/**
 * A PIVOT that takes its columns from the data is several statements to DuckDB, which will neither describe nor plan
 * it beforehand. These are single statements that read the same tables.
 */
import { edited, tokensOf, type Token } from './tokens.js';

const AFTER_PIVOT = new Set(['union', 'except', 'intersect', 'order', 'limit', ';']);
const AFTER_COLUMNS = new Set(['using', 'group']);

interface Pivot {
  readonly keyword: Token;
  readonly on: Token;
  /** Where each of its columns ends that has no list of values. */
  readonly openEnds: readonly number[];
}

function openPivots(text: string): Pivot[] {
  const tokens = tokensOf(text);
  return tokens.flatMap((keyword, at) => {
    if (keyword.word !== 'pivot' && keyword.word !== 'pivot_wider') return [];
    const own = ownTokens(tokens, at);
    // An earlier ON is a join's.
    const on = own.findLastIndex(({ word }) => word === 'on');
    if (on < 0 || !['(', ')', 'union', 'all', 'analyze', 'explain', undefined].includes(tokens[at - 1]?.word))
      return [];
    const openEnds: number[] = [];
    for (let i = on + 1, hasList = false; i <= own.length; i++) {
      const word = own.at(i)?.word;
      hasList ||= word === 'in';
      if (word !== undefined && word !== ',' && !AFTER_COLUMNS.has(word)) continue;
      if (!hasList) openEnds.push(own[i - 1].end);
      if (word !== ',') break;
      hasList = false;
    }
    return openEnds.length > 0 ? [{ keyword, on: own[on], openEnds }] : [];
  });
}

/** The rest of the clause that starts here, without what is in brackets. */
function ownTokens(tokens: readonly Token[], at: number): Token[] {
  const own: Token[] = [];
  const { depth } = tokens[at];
  for (let i = at + 1; i < tokens.length && tokens[i].depth >= depth; i++) {
    if (tokens[i].depth > depth) continue;
    if (AFTER_PIVOT.has(tokens[i].word)) break;
    own.push(tokens[i]);
  }
  return own;
}

/** The same text with a list of values wherever one is missing. Nothing else changes, so what holds for it holds for both. */
export function withPivotLists(text: string): string {
  const ends = openPivots(text).flatMap(({ openEnds }) => openEnds);
  return edited(
    text,
    ends.map((end) => ({ start: end, end, text: ' IN (0) ' })),
  );
}

/** A query for the rows that the text's one PIVOT works on, if nothing else in it can read a table. */
export function pivotSource(text: string): string | undefined {
  const [pivot, ...others] = openPivots(text);
  if (others.length > 0 || pivot.keyword.depth > 0) return undefined;
  const { keyword, on } = pivot;
  if (tokensOf(text.slice(on.end)).some(({ word }) => ['from', 'table', 'pivot'].includes(word))) return undefined;
  return `${text.slice(0, keyword.start)} SELECT * FROM ${text.slice(keyword.end, on.start)}`;
}
