// Edits the text of one config file. `git config` will not do, because it can only append, and makes one change at a
// time. A helper line has to be in a certain place, and git must never read a half-finished change.
import type { Setting } from './config-includes';

/** The parts of a setting that are written in the file. */
export type Written = Pick<Setting, 'section' | 'url' | 'name' | 'value' | 'comment'>;

/** Where a setting stands in the text, with its indentation and its line end. */
interface Span {
  readonly start: number;
  readonly end: number;
  /** Its section's header. `lead` is where the comments above that begin. */
  readonly header: { readonly lead: number; readonly start: number; readonly text: string };
}

const QUOTED = String.raw`"(?:[^"\\\n]|\\\r?\n|\\[^\n])*"`;
const COMMENT = String.raw`[#;][^\n]*`;
const TOKEN = new RegExp(
  [
    String.raw`(?<above>(?:[ \t]*${COMMENT}\n)*)(?<header>[ \t]*\[(?:[^\]"\n]|${QUOTED})*\])`,
    String.raw`(?<setting>[ \t]*[a-z](?:[^\n"\\#;]|\\\r?\n|\\[^\n]|${QUOTED})*(?:${COMMENT})?\n?)`,
    COMMENT,
    String.raw`[^]`,
  ].join('|'),
  'gi',
);

const BARE_LINE_FEED = /(?<!\r)\n/;

function spansOf(text: string): Span[] {
  const spans: Span[] = [];
  let header = { lead: 0, start: 0, text: '' };
  for (const { index, groups = {} } of text.matchAll(TOKEN)) {
    if (groups.header)
      header = { lead: index, start: index + (groups.above?.length ?? 0), text: groups.header };
    else if (groups.setting) spans.push({ start: index, end: index + groups.setting.length, header });
  }
  return spans;
}

/** The names that we write in mixed case, for readability. Git ignores their case. */
const SPELLINGS = ['useHttpPath', 'multiMovingFrom', 'multiFormerHelper'];

function spelled(name: string): string {
  return SPELLINGS.find((one) => one.toLowerCase() === name) ?? name;
}

function lineFor({ name, value, comment }: Written): string {
  const escaped = value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n').replaceAll('\t', '\\t');
  const quoted = /^$|^\s|\s$|[;#\r]/.test(value) ? `"${escaped}"` : escaped;
  return `\t${spelled(name)} = ${quoted}${comment ? ` # ${comment}` : ''}\n`;
}

/** The text of the file's setting at `index`. */
function lineAt(text: string, index: number): string | undefined {
  const span = spansOf(text)[index];
  return span && text.slice(span.start, span.end);
}

/** Renames one setting, and keeps its place, its quotes and its comment. */
function withName(text: string, index: number, name: string): string {
  const { start = 0, end = 0 } = spansOf(text)[index] ?? {};
  return (
    text.slice(0, start) + text.slice(start, end).replace(/[a-z][a-z0-9-]*/i, spelled(name)) + text.slice(end)
  );
}

function headerFor({ section, url }: Written): string {
  return `[${section}${url === undefined ? '' : ` "${url.replace(/["\\]/g, '\\$&')}"`}]\n`;
}

export function isSameSection(a: Written | undefined, b: Written | undefined): boolean {
  return a?.section === b?.section && a?.url === b?.url;
}

function insertAt(text: string, at: number, addition: string): string {
  const before = text.slice(0, at);
  return before + (/^\ufeff?$|\n$/.test(before) ? '' : '\n') + addition + text.slice(at);
}

/** Inserts `setting` at position `index` among `settings`, which are the settings that the text holds. */
function withSetting(text: string, settings: readonly Written[], index: number, setting: Written): string {
  const spans = spansOf(text);
  const [previous, next] = [spans[index - 1], spans[index]];
  const line = lineFor(setting);
  if (previous && isSameSection(settings[index - 1], setting)) return insertAt(text, previous.end, line);
  if (next && isSameSection(settings[index], setting)) return insertAt(text, next.start, line);
  const section = headerFor(setting) + line;
  if (!next) return insertAt(text, text.length, section);
  if (previous?.header !== next.header) return insertAt(text, next.header.lead, section);
  return insertAt(text, next.start, `${section}${next.header.text}\n`);
}

/** Removes one setting. If that empties its section, the header goes too, as with `git config --unset`. */
function withoutSetting(text: string, index: number): string {
  const span = spansOf(text)[index];
  if (!span) return text;
  const { start, end, header } = span;
  const isAlone =
    text.slice(header.start, start).trim() === header.text.trim() && /^\s*(\[|$)/.test(text.slice(end));
  return text.slice(0, isAlone ? header.start : start) + text.slice(end);
}

/** Edits a text with the settings `from` so that it has those of `to`. An unchanged setting is one object in both. */
export function editText(text: string, from: readonly Written[], to: readonly Written[]): string {
  const settings = [...from];
  let edited = text;
  for (const setting of to.filter((one) => !from.includes(one))) {
    const index = settings.findIndex(
      (one) =>
        !to.includes(one) &&
        isSameSection(one, setting) &&
        one.value === setting.value &&
        one.name !== setting.name,
    );
    if (index < 0) continue;
    edited = withName(edited, index, setting.name);
    settings[index] = setting;
  }
  // Additions come before removals, so that a line which replaces another finds its section still there.
  for (const [at, setting] of to.entries()) {
    if (settings.includes(setting)) continue;
    const following = to.slice(at).find((one) => settings.includes(one));
    const first = settings.findIndex((one) => one === to[at - 1]) + 1;
    const last = following ? settings.indexOf(following) : settings.length;
    const replaced = settings.slice(first, last).findIndex((one) => isSameSection(one, setting));
    const index = replaced < 0 ? last : first + replaced;
    edited = withSetting(edited, settings, index, setting);
    settings.splice(index, 0, setting);
  }
  for (const [index, setting] of [...settings.entries()].reverse())
    if (!to.includes(setting)) edited = withoutSetting(edited, index);
  const isCrlf = text.includes('\r\n') && !BARE_LINE_FEED.test(text);
  return isCrlf ? edited.split(BARE_LINE_FEED).join('\r\n') : edited;
}

/**
 * Whether the setting at `index` is spelled as `editText` would write it. That tells our empty values from git's,
 * because git writes them without quotes.
 */
export function isOwnSpelling(text: string, index: number, setting: Written): boolean {
  return lineAt(text, index)?.replace('\r\n', '\n') === lineFor(setting);
}

/** The comment at the end of the setting at `index`. */
export function commentAt(text: string, index: number): string | undefined {
  return / # ([^#\r\n]*)\s*$/.exec(lineAt(text, index) ?? '')?.[1];
}
