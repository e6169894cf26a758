import { gitHome } from '../system/folders';

const HOME = String.raw`\$HOME\b|\$\{HOME\}`;
const PIECE = new RegExp(
  String.raw`(?<space>[ \t]+)|'(?<single>[^']*)'|"(?<double>(?:${HOME}|\\.|[^"\\$\`])*)"|\\(?<escaped>.)|(?<home>${HOME}|(?<=^|[ \t])(?<!\\ )~(?=[/ \t]|$))|(?<plain>[^'"\\$\`;&|<>()\n])`,
  'sy',
);

/**
 * Splits a line as sh would, without running one. Quotes, backslashes, `~` and $HOME work.
 * Gives nothing for a line that takes a real shell, or has an open quote.
 */
export function splitWords(line: string): string[] | undefined {
  const words: string[] = [];
  let inWord = false;
  for (PIECE.lastIndex = 0; PIECE.lastIndex < line.length;) {
    const { space, single, double, escaped, home, plain } = PIECE.exec(line)?.groups ?? {};
    const text = single ?? escaped ?? plain ?? (home ? gitHome() : double && inDoubleQuotes(double));
    if (text === undefined && !space) return undefined;
    if (text !== undefined) words.push((inWord ? words.pop() : '') + text);
    inWord = !space;
  }
  return words;
}

function inDoubleQuotes(text: string): string {
  return text.replace(
    new RegExp(String.raw`\\(["\\$\`])|${HOME}`, 'g'),
    (_, escaped?: string) => escaped ?? gitHome(),
  );
}

/** Splits a text that a person typed on Windows, where a backslash is part of a path. Quotes work. */
export function splitWindowsWords(line: string): string[] | undefined {
  // An apostrophe inside a word is part of a name, as in C:\Users\O'Neil.
  const word = /(?:'([^']*)'|((?:"[^"]*"|[^\s"'])(?:"[^"]*"|[^\s"])*))(?!\S)/g;
  if (line.replace(word, '').trim()) return undefined;
  return [...line.matchAll(word)].map(([, single, other = '']) => single ?? other.replaceAll('"', ''));
}
