import { OrcaError, show } from '../../base/errors.js';
import { tokenize, type Token } from './lexer.js';
import { CHAINING, OPERATORS, type Operator } from './operators.js';
import { formulaError, type Origin } from './origin.js';
import type { ArgumentSyntax, Literal, MetricSyntax, Syntax, SyntaxBody } from './tree.js';

export const MAX_FORMULA_LENGTH = 100_000;
/** Brackets, calls and operators within each other. Each operator of `a + b + c` counts. */
export const MAX_FORMULA_DEPTH = 500;

const NULL: Literal = { type: 'INT', value: null, adapts: 'null' };
const KEYWORDS = new Map<string, Literal>([
  ['true', { type: 'BOOL', value: 1 }],
  ['false', { type: 'BOOL', value: 0 }],
  ['NULL', NULL],
  ['null', NULL],
]);

/** Gives a tree for any text, or throws an OrcaError. */
export function parseMetric(formula: string): MetricSyntax {
  if (formula.length > MAX_FORMULA_LENGTH) {
    const size = `a formula of ${formula.length} characters`;
    throw new OrcaError('LIMIT_EXCEEDED', `${size} is longer than the limit of ${MAX_FORMULA_LENGTH}`);
  }
  return new Parser(tokenize(formula)).metric();
}

function build(body: SyntaxBody, origin: Origin, children: readonly (Syntax | undefined)[] = []): Syntax {
  const depth = 1 + children.reduce((deepest, child) => Math.max(deepest, child?.depth ?? 0), 0);
  checkDepth(depth, origin);
  return { origin, depth, ...body };
}

function checkDepth(depth: number, origin: Origin): void {
  if (depth <= MAX_FORMULA_DEPTH) return;
  throw formulaError(origin, `the formula is nested deeper than the limit of ${MAX_FORMULA_DEPTH}`, 'LIMIT_EXCEEDED');
}

function operation(name: string, origin: Origin, ...operands: Syntax[]): Syntax {
  if (name === ':' || name === '..') {
    return build({ kind: name === ':' ? 'pair' : 'range', low: operands[0], high: operands[1] }, origin, operands);
  }
  const args = operands.map((value) => ({ value, origin: value.origin }));
  return build({ kind: 'call', name, args, isOperator: true }, origin, operands);
}

class Parser {
  private next = 0;
  private depth = 0;
  /** True between `?` and its `:`, where a colon makes no pair. */
  private awaitsColon = false;

  constructor(private readonly tokens: readonly Token[]) {}

  metric(): MetricSyntax {
    const syntax = this.expression();
    const aliases = this.accept('as') ? this.aliases() : undefined;
    if (this.peek().kind !== 'end') throw this.unexpected('an operator or the end');
    return { syntax, aliases };
  }

  private aliases(): readonly string[] {
    const token = this.peek();
    const names = token.kind === 'text' ? token.names : token.kind === 'word' ? [token.text] : [''];
    if (names.includes('')) throw this.unexpected('a name');
    this.next++;
    return names;
  }

  private expression(awaitsColon = this.awaitsColon): Syntax {
    const outer = this.awaitsColon;
    this.awaitsColon = awaitsColon;
    checkDepth(++this.depth, this.peek().origin);
    let result = this.binary(0);
    const { origin } = this.peek();
    if (this.accept('?')) {
      const then = this.expression(true);
      this.expect(':');
      result = operation('iif', origin, result, then, this.expression());
    }
    this.depth--;
    this.awaitsColon = outer;
    return result;
  }

  private binary(leastLevel: number): Syntax {
    let left = this.unary();
    let compared: Syntax | undefined;
    for (let operator = this.operator(); operator && operator.level >= leastLevel; operator = this.operator()) {
      const { origin } = this.tokens[this.next++];
      checkDepth(++this.depth, origin);
      const right = this.binary(operator.level + 1);
      this.depth--;
      const chains = CHAINING.has(operator.name);
      left =
        chains && compared
          ? operation('and', origin, left, operation(operator.name, origin, compared, right))
          : operation(operator.name, origin, left, right);
      compared = chains ? right : undefined;
    }
    return left;
  }

  private operator(): Operator | undefined {
    const { text } = this.peek();
    return text === ':' && this.awaitsColon ? undefined : OPERATORS.get(text);
  }

  private unary(): Syntax {
    const signs: Token[] = [];
    while (this.peek().text === '-' || this.peek().text === '!') signs.push(this.tokens[this.next++]);
    const { origin } = this.peek();
    const isBareNot = this.peek().text === 'not' && this.peek(1).text !== '(' && this.accept('not');
    const operand = isBareNot ? operation('not', origin, this.expression()) : this.postfix();
    return signs.reduceRight(
      (inner, sign) => operation(sign.text === '-' ? 'neg' : 'not', sign.origin, inner),
      operand,
    );
  }

  private postfix(): Syntax {
    let target = this.primary();
    for (;;) {
      const { origin } = this.peek();
      if (this.accept('[')) {
        const index = this.enclosed(']');
        target = build({ kind: 'index', target, index }, origin, [target, index]);
      } else if (this.accept('.')) {
        if (this.peek().kind !== 'word') throw this.unexpected('the name of a function');
        const name = this.tokens[this.next++];
        this.expect('(');
        target = this.call(name, [{ value: target, origin: target.origin }, ...this.args(')')]);
      } else return target;
    }
  }

  private primary(): Syntax {
    const token = this.peek();
    const { origin } = token;
    if (token.kind === 'number') return this.numbers();
    if (this.accept('(')) return { ...this.enclosed(')'), isBracketed: true };
    if (this.accept('[')) {
      const elements = [this.expression(false)];
      while (this.accept(',')) elements.push(this.expression(false));
      this.expect(']');
      return build({ kind: 'vector', elements }, origin, elements);
    }
    if (token.kind === 'sign' || token.kind === 'end') throw this.unexpected('a value');
    this.next++;
    if (token.kind === 'text') return build({ kind: 'literal', literal: token.literal }, origin);
    if (token.kind === 'duration') return build({ kind: 'duration', duration: token.duration }, origin);
    return token.kind === 'column' ? build({ kind: 'name', name: token.name }, origin) : this.named(token);
  }

  private numbers(): Syntax {
    const elements: Syntax[] = [];
    for (let token = this.peek(); token.kind === 'number'; token = this.tokens[++this.next]) {
      elements.push(build({ kind: 'literal', literal: token.literal }, token.origin));
    }
    return elements.length === 1 ? elements[0] : build({ kind: 'vector', elements }, elements[0].origin, elements);
  }

  private named(word: Token): Syntax {
    const { text, origin } = word;
    const keyword = KEYWORDS.get(text);
    if (keyword) return build({ kind: 'literal', literal: keyword }, origin);
    if (this.accept('(')) return this.call(word, this.args(')'));
    if (this.accept('{')) return this.call(word, this.args('}'), 'partial');
    const member = this.peek(1);
    const isQualified =
      this.peek().text === '.' && (member.kind === 'column' || (member.kind === 'word' && this.peek(2).text !== '('));
    if (!isQualified) return build({ kind: 'name', name: text }, origin);
    this.next += 2;
    return build({ kind: 'name', name: member.kind === 'column' ? member.name : member.text, qualifier: text }, origin);
  }

  private call({ text, origin }: Token, args: ArgumentSyntax[], kind: 'call' | 'partial' = 'call'): Syntax {
    const values = args.map(({ value }) => value);
    return build({ kind, name: text, args, isOperator: false }, origin, values);
  }

  private args(close: string): ArgumentSyntax[] {
    const args: ArgumentSyntax[] = [];
    if (this.accept(close)) return args;
    do {
      const { kind, text, origin } = this.peek();
      const isNamed = kind === 'word' && this.peek(1).text === '=';
      if (isNamed) this.next += 2;
      const isEmpty = text === ',' || text === close;
      args.push({ origin, name: isNamed ? text : undefined, value: isEmpty ? undefined : this.expression(false) });
    } while (this.accept(','));
    this.expect(close);
    return args;
  }

  private enclosed(close: string): Syntax {
    const inner = this.expression(false);
    this.expect(close);
    return inner;
  }

  private peek(ahead = 0): Token {
    return this.tokens[Math.min(this.next + ahead, this.tokens.length - 1)];
  }

  private accept(text: string): boolean {
    const isThere = this.peek().text === text;
    if (isThere) this.next++;
    return isThere;
  }

  private expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(show(text));
  }

  private unexpected(expected: string): OrcaError {
    const { kind, text, origin } = this.peek();
    const hint = text === '=' ? '. To compare, write "=="' : '';
    return formulaError(origin, `expected ${expected}, but found ${kind === 'end' ? 'the end' : show(text)}${hint}`);
  }
}
