/** The text of a query that has been checked, in the forms that are planned and run. */
import { OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import type { Request } from '../messages.js';
import type { Param } from '../params.js';
import type { Connection } from './library.js';
import { pivotSource, withPivotLists } from './pivots.js';
import { folded, identifier, literalOf } from './sql-text.js';
import { Syntax, type Reference } from './syntax.js';
import { edited, tokensOf, withoutPlaceholders, withPlainSpaces, type Edit } from './tokens.js';

/** Where a table must appear for a name to find it. */
export interface Place {
  readonly schema: string;
  readonly name: string;
  readonly table: number;
}

export class Statement {
  private constructor(
    /** Empty, or EXPLAIN with its options. */
    readonly prefix: string,
    /** What follows the prefix. */
    public body: string,
    readonly syntax: Syntax,
    readonly params: readonly Param[],
    readonly hasOpenPivot: boolean,
  ) {}

  static async parse(connection: Connection, { text, params, reach }: Request): Promise<Statement> {
    if (text.includes('\0')) throw new OrcaError('INVALID_QUERY', 'the query has a NUL character');
    const isTrusted = 'directory' in reach;
    const prefix = explainPrefix(text, isTrusted);
    let body = withPlainSpaces(text.slice(prefix.length));
    const hasOpenPivot = withPivotLists(body) !== body;
    // DuckDB binds no parameter in such a query.
    if (hasOpenPivot) body = withLiterals(body, params);
    const syntax = await Syntax.of(connection, withPivotLists(body), isTrusted);
    if (!syntax) {
      // This fails with the line and a caret.
      await connection.extractStatements(text);
      throw new OrcaError('INVALID_QUERY', 'this form of EXPLAIN or PIVOT is not supported');
    }
    if (syntax.listsTables && !/^(?:show|desc)/.test(tokensOf(text)[0].word)) {
      throw new OrcaError('INVALID_QUERY', 'SHOW TABLES cannot be part of another query');
    }
    const used = [...syntax.placeholders].map((name) => paramOf(params, name));
    const unused = hasOpenPivot ? undefined : params.find((param) => /^\d+$/.test(param.name) && !used.includes(param));
    if (unused) throw new OrcaError('INVALID_QUERY', `the query has no place for parameter $${unused.name}`);
    return new Statement(prefix, body, syntax, used, hasOpenPivot);
  }

  /** One statement with no placeholders that reads what the query reads, if there is one. */
  get plannable(): string | undefined {
    return this.hasOpenPivot ? pivotSource(this.body) : withLiterals(this.body, this.params);
  }

  /**
   * DuckDB ignores case, and reserves some names of catalogs. So a name with a catalog, or one that only case tells
   * from another, is given a schema of its own in the text.
   */
  place(meanings: readonly number[]): Place[] {
    const places = new Map<string, Place>();
    const edits: Edit[] = [];
    this.syntax.references.forEach((reference, i) => {
      const [name, given = 'main', catalog] = reference.name.toReversed();
      const table = meanings[i];
      const keyOf = (schema: string): string => folded(`${schema}.${name}`);
      const isMoved = catalog !== undefined || (places.get(keyOf(given))?.table ?? table) !== table;
      const schema = isMoved ? `#${table}` : given;
      places.set(keyOf(schema), { schema, name, table });
      if (isMoved) edits.push({ ...this.qualifierOf(reference), text: ` ${identifier(schema)}.` });
    });
    this.body = edited(this.body, edits);
    return [...places.values()];
  }

  /** The place of what comes before the table's own name. */
  private qualifierOf({ name, location }: Reference): Omit<Edit, 'text'> {
    const parsed = withPivotLists(this.body);
    const start = Buffer.from(parsed).subarray(0, location).toString().length;
    const words = folded(name.join('.'));
    const spells = (tokens: ReturnType<typeof tokensOf>): number[] =>
      [...tokens.keys()].filter((at) => {
        const run = tokens.slice(at, at + 2 * name.length - 1);
        return run.map(({ word }) => word.replaceAll('"', '')).join('') === words;
      });
    const [parsedTokens, tokens] = [tokensOf(parsed), tokensOf(this.body)];
    const at = spells(tokens)[spells(parsedTokens).findIndex((i) => parsedTokens[i].start === start)];
    if (at === undefined) {
      throw new OrcaError('INVALID_QUERY', `cannot place ${show(name.join('.'))}. Write the query with plain spaces`);
    }
    return { start: tokens[at].start, end: tokens[at + 2 * name.length - 2].start };
  }
}

function explainPrefix(text: string, isTrusted: boolean): string {
  const [first, second] = tokensOf(text);
  if (first?.word !== 'explain') return '';
  if (second?.word !== 'analyze') return text.slice(0, first.end);
  if (isTrusted) return text.slice(0, second.end);
  throw new OrcaError('ACCESS_DENIED', "EXPLAIN ANALYZE would show the server's files. Use EXPLAIN");
}

function paramOf(params: readonly Param[], name: string): Param {
  const [param, twin] = params.filter((each) => folded(each.name) === name);
  if (twin) {
    const message = `parameters $${param.name} and $${twin.name} differ only by case, which SQL ignores. Rename one`;
    throw new OrcaError('INVALID_QUERY', message);
  }
  if (param) return param;
  const hint = /^\d+$/.test(name)
    ? `There are ${params.length}.`
    : suggest(
        name,
        params.map((each) => each.name),
      );
  throw new OrcaError('INVALID_QUERY', `parameter $${name} has no value. ${hint}`);
}

function withLiterals(text: string, params: readonly Param[]): string {
  return withoutPlaceholders(text, (name) => {
    const { type, value } = paramOf(params, name);
    return literalOf(type, value);
  });
}
