import {
  getNodeValue,
  type Node,
  type ParseErrorCode,
  parseTree,
  printParseErrorCode,
  visit,
} from 'jsonc-parser';
import { InputError } from '../kit/errors';
import { decodeText } from '../kit/decode-text';
import type { Entry } from './backend';
import { GIT_FIELDS, valueProblem } from './fields';

/** A dictionary's JSON, before `$multi` is read. */
export interface Parsed {
  readonly entries: Map<string, Entry>;
  /** The top-level names that start with `$`, such as `$multi`, with their values. */
  readonly reserved: Readonly<Record<string, unknown>>;
  readonly comments: readonly string[];
  readonly literals?: Literals;
  /** The values that a duplicate name overrides, or the whole file if it is not an object. */
  readonly shadowed?: readonly unknown[];
}

/**
 * The original values of fields that are null, a list or an object in the file, by key and field. The entry itself
 * holds them as text.
 */
export type Literals = ReadonlyMap<string, ReadonlyMap<string, { text: string; value: unknown }>>;

export interface Leniency {
  /** Set for a store's own JSON. A value that git cannot carry then fails only the request that needs that value. */
  readonly stored?: boolean;
  /** Accepts any JSON that `JSON.parse` accepts, and sets aside the values that are not entries. */
  readonly lenient?: boolean;
}

const MAX_DEPTH = 32;
const SYNTAX = { allowTrailingComma: true };

/**
 * Reads JSON that a person may have edited, with comments and trailing commas. A number or a boolean becomes
 * the text that it was written as. An error gives the line and column, and never quotes the file.
 */
export function parseJsonc(bytes: Buffer, { stored, lenient }: Leniency = {}): Parsed {
  const text = decodeText(bytes);
  const refuse = (offset: number, problem: string, ...fixes: string[]): never => {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    const message = `column ${(lines.at(-1)?.length ?? 0) + 1}: ${problem}`;
    throw new InputError(message, { line: lines.length, fixes });
  };
  const stray = text.search(/\p{Cs}/u);
  if (stray >= 0) refuse(stray, 'this character is not UTF-8', 'save the file as UTF-8');

  const comments = checkSyntax(text, refuse);
  const root = parseTree(text, [], SYNTAX);
  if (!root || (root.type !== 'object' && !lenient))
    return refuse(root?.offset ?? 0, 'the file must hold one JSON object: { … }');
  const shadowed: unknown[] = root.type === 'object' ? [] : [getNodeValue(root)];
  const literals = new Map<string, Map<string, { text: string; value: unknown }>>();

  const properties = (object: Node, key?: string): Map<string, Node> => {
    const found = new Map<string, Node>();
    for (const { children: [nameNode, value] = [] } of object.children ?? []) {
      if (!nameNode || !value) continue;
      const name = nameNode.value as string;
      const earlier = found.get(name);
      if (earlier && !lenient)
        refuse(
          nameNode.offset,
          `this is a duplicate ${key === undefined ? 'key' : 'field'}`,
          'remove one of the two',
        );
      const hidden = earlier && { [name]: getNodeValue(earlier) as unknown };
      if (hidden) shadowed.push(key === undefined ? hidden : { [key]: hidden });
      found.set(name, value);
    }
    return found;
  };
  const textOf = (key: string, name: string, node: Node): string => {
    if (node.type === 'string') return node.value as string;
    if (['number', 'boolean'].includes(node.type)) return text.slice(node.offset, node.offset + node.length);
    if (!lenient) refuse(node.offset, 'this value must be a string');
    const json = JSON.stringify(getNodeValue(node));
    const value: unknown = JSON.parse(json);
    const isList = Array.isArray(value) && value.every((one) => typeof one !== 'object');
    // Git gets a list as JavaScript prints it.
    const literal = { text: isList && GIT_FIELDS.includes(name) ? value.join() : json, value };
    literals.set(key, (literals.get(key) ?? new Map<string, typeof literal>()).set(name, literal));
    return literal.text;
  };
  const field = (key: string, name: string, node: Node): [string, string] => {
    const value = textOf(key, name, node);
    const problem = !stored && GIT_FIELDS.includes(name) && valueProblem(name, value);
    return problem ? refuse(node.offset, problem) : [name, value];
  };

  const entries = new Map<string, Entry>();
  const reserved = new Map<string, unknown>();
  for (const [key, node] of root.type === 'object' ? properties(root) : []) {
    if (key.startsWith('$') || (lenient && node.type !== 'object')) reserved.set(key, getNodeValue(node));
    else if (node.type === 'object')
      entries.set(key, Object.fromEntries([...properties(node, key)].map((pair) => field(key, ...pair))));
    else refuse(node.offset, 'an entry must be an object, such as { "username": "…", "password": "…" }');
  }
  return {
    entries,
    reserved: Object.fromEntries(reserved),
    comments,
    ...(lenient && { literals, shadowed }),
  };
}

/**
 * Checks the syntax and returns the comments. It stops at the first error, because the parser could otherwise nest
 * until its stack overflows.
 */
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
