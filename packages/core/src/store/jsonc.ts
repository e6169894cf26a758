import {
  getNodeValue,
  type Node,
  type ParseErrorCode,
  parseTree,
  printParseErrorCode,
  visit,
} from 'jsonc-parser';
import { InputError } from '../kit/errors';
import { decodeText } from '../kit/text';
import type { Entry } from './backend';
import { GIT_FIELDS, valueProblem } from './fields';

/** A dictionary's JSON, before `$multi` is read. */
export interface Parsed {
  readonly entries: Map<string, Entry>;
  /** The top-level names that start with `$`, such as `$multi`, with their values. */
  readonly reserved: Readonly<Record<string, unknown>>;
  readonly comments: readonly string[];
}

const MAX_DEPTH = 32;
const SYNTAX = { allowTrailingComma: true };

/**
 * Reads JSON that a person may have edited, with comments and trailing commas. A number or a boolean becomes
 * the text that it was written as. An error gives the line and column, and never quotes the file.
 *
 * With `stored`, the JSON is a store's own: a value that git cannot carry fails only the request that meets it.
 */
export function parseJsonc(bytes: Buffer, { stored = false } = {}): Parsed {
  const text = decodeText(bytes);
  const refuse = (offset: number, problem: string): never => {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    throw new InputError(`line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}: ${problem}`);
  };
  const stray = text.search(/\p{Cs}/u);
  if (stray >= 0) refuse(stray, 'this character is not UTF-8; save the file as UTF-8');

  const comments = checkSyntax(text, refuse);
  const root = parseTree(text, [], SYNTAX);
  if (root?.type !== 'object') return refuse(root?.offset ?? 0, 'the file must hold one JSON object: { … }');

  const properties = (object: Node, noun: string): Map<string, Node> => {
    const found = new Map<string, Node>();
    for (const { children: [name, value] = [] } of object.children ?? []) {
      if (!name || !value) continue;
      if (found.has(name.value as string))
        refuse(name.offset, `this is a duplicate ${noun}; remove one of the two`);
      found.set(name.value as string, value);
    }
    return found;
  };
  const field = ([name, node]: [string, Node]): [string, string] => {
    if (['object', 'array', 'null'].includes(node.type)) refuse(node.offset, 'this value must be a string');
    const value =
      node.type === 'string' ? (node.value as string) : text.slice(node.offset, node.offset + node.length);
    const problem = !stored && GIT_FIELDS.includes(name) && valueProblem(name, value);
    return problem ? refuse(node.offset, problem) : [name, value];
  };

  const entries = new Map<string, Entry>();
  const reserved: Record<string, unknown> = {};
  for (const [key, node] of properties(root, 'key')) {
    if (key.startsWith('$')) reserved[key] = getNodeValue(node);
    else if (node.type === 'object')
      entries.set(key, Object.fromEntries([...properties(node, 'field')].map(field)));
    else refuse(node.offset, 'an entry must be an object, such as { "username": "…", "password": "…" }');
  }
  return { entries, reserved, comments };
}

/** Gives the comments. It stops at the first error: past one, the parser can nest until its stack overflows. */
function checkSyntax(text: string, refuse: (offset: number, problem: string) => never): string[] {
  const comments: string[] = [];
  let depth = 0;
  const enter = (offset: number): void => {
    if (++depth > MAX_DEPTH) refuse(offset, 'this value is nested too deeply');
  };
  const leave = (): void => {
    depth--;
  };
  visit(
    text,
    {
      onObjectBegin: enter,
      onArrayBegin: enter,
      onObjectEnd: leave,
      onArrayEnd: leave,
      onComment: (offset, length) => comments.push(text.slice(offset, offset + length)),
      onError: (error, offset) => refuse(offset, `this is not valid JSON (${inWords(error)})`),
    },
    SYNTAX,
  );
  return comments;
}

function inWords(error: ParseErrorCode): string {
  return printParseErrorCode(error)
    .replace(/(?<=.)[A-Z]/g, ' $&')
    .toLowerCase();
}
