import { definedFields, looksLikeToken, MAX_REQUEST_BYTES } from '@git-credential-multi/core/internal';
import { isIPv6 } from 'node:net';
import { isHostName, Reading } from './reading';

// `port` and `protocol` come from git's own netrc helper. Curl skips them.
const FIELDS = ['login', 'password', 'account', 'port', 'protocol'];
const KEYWORDS = ['machine', 'default', 'macdef', ...FIELDS];
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

interface Word {
  readonly text: string;
  readonly line: number;
  readonly quote?: 'closed' | 'open';
}

/** A `machine` or the `default`, with the values that follow it. */
interface Block {
  readonly line: number;
  readonly values: Map<string, string>;
  lastLine: number;
}

/**
 * Reads a netrc file as https logins. Where curl would skip a word, the values after it may belong to a
 * `machine` that was mistyped or commented out, so they are reported and never given to the one before.
 */
export function readNetrc(bytes: Buffer): Reading {
  const reading = new Reading();
  const parser = new Parser(reading);
  for (const [text, line] of reading.lines(bytes)) parser.readLine(text, line);
  parser.end();
  reading.problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  return reading;
}

class Parser {
  private block?: Block;
  /** The keyword that waits for its value. */
  private pending?: Word;
  private inMacro = false;

  constructor(private readonly reading: Reading) {}

  readLine(text: string, line: number): void {
    if (this.inMacro) {
      this.inMacro = text.trim() !== '';
      return;
    }
    if (text.length > MAX_REQUEST_BYTES) return this.refuse('the line is longer than 1 MiB', line);
    for (const word of wordsOf(text, line)) {
      const isValue = this.pending?.line === line;
      if (this.inMacro || (!isValue && !word.quote && word.text.startsWith('#'))) return;
      if (word.quote === 'open') return this.refuse('a quote is not closed', line);
      if (this.pending && !isValue && keywordOf(word)) this.refuseMissingValue();
      if (this.pending) this.readValue(this.pending.text, word);
      else this.readKeyword(word);
    }
  }

  end(): void {
    this.refuseMissingValue();
    this.closeBlock();
  }

  private readKeyword(word: Word): void {
    const { line } = word;
    const keyword = keywordOf(word);
    if (!keyword) return this.refuse(strayWordProblem(word), line);
    if (keyword === 'macdef') {
      this.inMacro = true;
      return this.reading.leaveOut('a macro has no place in a store', line);
    }
    if (keyword === 'machine' || keyword === 'default') {
      this.closeBlock();
      this.block = { line, lastLine: line, values: new Map() };
    } else if (!this.block || this.block.values.has(keyword)) {
      this.refuse(`this ${keyword} has no machine of its own`, line);
    }
    if (keyword !== 'default') this.pending = { text: keyword, line };
  }

  private readValue(keyword: string, { text, line }: Word): void {
    this.pending = undefined;
    this.block?.values.set(keyword, text);
    if (this.block) this.block.lastLine = line;
  }

  private refuseMissingValue(): void {
    if (this.pending) this.refuse(`the ${this.pending.text} has no value`, this.pending.line);
  }

  /** Reports a line and ends the block. The block still counts if it was whole before that line began. */
  private refuse(message: string, line: number): void {
    const { block } = this;
    const whole = block && block.lastLine < line && block.values.has('login') && block.values.has('password');
    if (whole) this.closeBlock();
    const lost =
      block && !whole && block.line < line ? `, so the entry from line ${block.line} is left out` : '';
    this.reading.unreadable(message.replace(/(?=;)|$/, lost), line);
    this.block = this.pending = undefined;
  }

  private closeBlock(): void {
    if (this.block) addBlock(this.reading, this.block);
    this.block = undefined;
  }
}

function keywordOf({ text, quote }: Word): string | undefined {
  return quote ? undefined : KEYWORDS.find((keyword) => keyword === text.toLowerCase());
}

function strayWordProblem({ text }: Word): string {
  return /(?! )\p{Zs}/u.test(text)
    ? 'a no-break space joins two words; replace it with a plain one'
    : 'a word is not a netrc keyword; put a value with spaces in "quotes"';
}

/** Splits at blanks. Only a word that starts with `"` is quoted, and only there does `\` escape. */
function* wordsOf(text: string, line: number): Generator<Word> {
  const next = /[^ \t\f\v]+/g;
  for (let match; (match = next.exec(text));) {
    if (!match[0].startsWith('"')) {
      yield { text: match[0], line };
      continue;
    }
    let end = match.index + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === '\\' ? 2 : 1;
    const inside = text
      .slice(match.index + 1, end)
      .replace(/\\(.)/gs, (_, one: string) => ESCAPES[one] ?? one);
    yield { text: inside, line, quote: end < text.length ? 'closed' : 'open' };
    next.lastIndex = end + 1;
  }
}

function addBlock(reading: Reading, { line, values }: Block): void {
  const { machine, login = '', account, port = 'https', protocol = 'https' } = Object.fromEntries(values);
  // Curl sends a login alone with an empty password, which is how some hosts take a token.
  const password = values.get('password') ?? (looksLikeToken(login) ? '' : undefined);
  if (machine === undefined) return reading.leaveOut('the default entry is for no particular host', line);
  const host = (isIPv6(machine) ? `[${machine}]` : machine) + (/^\d+$/.test(port) ? `:${port}` : '');
  if (!isHostName(host))
    return reading.unreadable('the machine must be a host name, such as git.example.com', line);
  if (password === undefined) return reading.leaveOut('this entry has no password', line);
  if (!/^https$/i.test(protocol) || !/^(https|\d+)$/i.test(port)) {
    return reading.leaveOut('this entry is for another protocol than https', line);
  }
  reading.addLogin({ protocol: 'https', host, username: login }, definedFields({ password, account }), line);
}
