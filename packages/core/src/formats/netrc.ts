import { isIPv6 } from 'node:net';
import { looksLikeToken } from '../entries/display';
import { formatProblem } from '../kit/problem';
import { definedFields, MAX_REQUEST_BYTES } from '../store/fields';
import { isHostName, Reading } from './reading';

// `port` and `protocol` come from git's own netrc helper. Curl skips them.
const FIELDS = ['login', 'password', 'account', 'port', 'protocol'];
const KEYWORDS = ['machine', 'default', 'macdef', ...FIELDS];
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

interface Word {
  readonly text: string;
  readonly line: number;
  readonly startsLine: boolean;
  readonly quote?: 'closed' | 'open';
}

/** A `machine` or the `default`, with the values that follow it. */
interface Block {
  readonly line: number;
  readonly values: Map<string, string>;
  /** Set after a skipped word that may have been a mistyped `machine`. Later values may then belong to another host. */
  mayHaveEnded?: boolean;
}

/**
 * Reads a netrc file as https logins. Curl gives the values after a mistyped or commented-out `machine` to the previous
 * machine. This reports them instead, so that no secret goes to the wrong host.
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
  private pending?: Pick<Word, 'text' | 'line'>;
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
      if (this.inMacro) return;
      if (!isValue && !word.quote && word.text.startsWith('#')) {
        this.reading.firstComment ??= line;
        return;
      }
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
    if (!keyword) return this.skip(word);
    if (keyword === 'macdef') {
      this.inMacro = true;
      return this.reading.leaveOut('macros are not imported', line);
    }
    if (keyword === 'machine' || keyword === 'default') {
      this.closeBlock();
      this.block = { line, values: new Map() };
    } else if (!this.block || this.block.mayHaveEnded || this.block.values.has(keyword)) {
      this.refuse(`this ${keyword} has no machine of its own, so its host is unknown`, line);
    }
    if (keyword !== 'default') this.pending = { text: keyword, line };
  }

  private skip({ text, line, startsLine }: Word): void {
    if (/(?! )\p{Zs}/u.test(text))
      return this.refuse('a no-break space joins two words', line, 'replace it with a normal space');
    if (!this.block) return this.refuse('a word is not a netrc keyword', line);
    this.block.mayHaveEnded ||= resemblesMachine(text) || (startsLine && /\w\.\w/.test(text));
    if (this.reading.problems.at(-1)?.line === line) return;
    this.reading.leaveOut('an unknown word was skipped; if a value has spaces, put it in "quotes"', line);
  }

  private readValue(keyword: string, { text }: Word): void {
    this.pending = undefined;
    this.block?.values.set(keyword, text);
  }

  private refuseMissingValue(): void {
    if (this.pending) this.refuse(`the ${this.pending.text} has no value`, this.pending.line);
  }

  /** Reports a line and ends the block. The block is still imported if it already has a login and a password. */
  private refuse(message: string, line: number, ...fixes: string[]): void {
    const { block } = this;
    const whole = block?.values.has('login') && block.values.has('password');
    if (whole) this.closeBlock();
    const lost =
      block && !whole && block.line < line ? `, so the entry from line ${block.line} is left out` : '';
    this.reading.unreadable(formatProblem({ message: message + lost, fixes }), line);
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

function resemblesMachine(word: string): boolean {
  const shared = Array.from('machine').filter((letter) => word.toLowerCase().includes(letter));
  return /machine|^host/i.test(word) || (word.length < 9 && shared.length > 4);
}

/** Splits at blanks. Only a word that starts with `"` is quoted, and only there does `\` escape. */
function* wordsOf(text: string, line: number): Generator<Word> {
  const next = /[^ \t\f\v]+/g;
  for (let match, startsLine = true; (match = next.exec(text)); startsLine = false) {
    if (!match[0].startsWith('"')) {
      yield { text: match[0], line, startsLine };
      continue;
    }
    let end = match.index + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === '\\' ? 2 : 1;
    const inside = text
      .slice(match.index + 1, end)
      .replace(/\\(.)/gs, (_, one: string) => ESCAPES[one] ?? one);
    yield { text: inside, line, startsLine, quote: end < text.length ? 'closed' : 'open' };
    next.lastIndex = end + 1;
  }
}

function addBlock(reading: Reading, { line, values }: Block): void {
  const { machine, login = '', account, port = 'https', protocol = 'https' } = Object.fromEntries(values);
  // Curl sends a login alone with an empty password, which is how some hosts take a token.
  const password = values.get('password') ?? (looksLikeToken(login) ? '' : undefined);
  if (machine === undefined)
    return reading.leaveOut('the default entry is not imported, because it names no host', line);
  const host = (isIPv6(machine) ? `[${machine}]` : machine) + (/^\d+$/.test(port) ? `:${port}` : '');
  if (!isHostName(host))
    return reading.unreadable('the machine must be a host name, such as git.example.com', line);
  if (password === undefined) return reading.leaveOut('this entry has no password', line);
  if (!/^https$/i.test(protocol) || !/^(https|\d+)$/i.test(port)) {
    return reading.leaveOut('this entry is not imported, because it is not for https', line);
  }
  reading.addLogin({ protocol: 'https', host, username: login }, definedFields({ password, account }), line);
}
