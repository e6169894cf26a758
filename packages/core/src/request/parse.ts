import { can, type Request } from '../entries/capabilities';
import { parseUrl } from '../entries/url';
import { fromBytes } from '../kit/bytes';
import { InputError } from '../kit/errors';
import { MAX_LINE_BYTES, MAX_REQUEST_BYTES, REQUEST_FIELDS } from '../store/fields';

const LISTS = ['capability', 'wwwauth', 'state'] as const;

type Writable<Names extends keyof Request> = { -readonly [Name in Names]?: Request[Name] };

const LF = 0x0a;
const CR = 0x0d;

/** Reads up to a blank line or the end, and no further: git may keep the stream open. */
export async function readRequest(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<Request> {
  const lines: string[] = [];
  let pending = Buffer.alloc(0);
  let total = 0;
  const checkLimits = (lineBytes: number): void => {
    if (lineBytes > MAX_LINE_BYTES) {
      throw new InputError(`line ${lines.length + 1} of the request is longer than 65,535 bytes`);
    }
    if (total + lineBytes > MAX_REQUEST_BYTES) throw new InputError('the request is larger than 1 MiB');
  };
  for await (const chunk of chunks) {
    pending = Buffer.concat([pending, chunk]);
    // Only LF ends a line. Splitting at CR would let one host's username name another host.
    for (let end; (end = pending.indexOf(LF)) >= 0; pending = pending.subarray(end + 1)) {
      const line = pending.subarray(0, pending[end - 1] === CR ? end - 1 : end);
      if (!line.length) return parseLines(lines);
      checkLimits(end + 1);
      total += end + 1;
      lines.push(fromBytes(line));
    }
    if (pending.length > 1) checkLimits(pending.length + 1);
  }
  if (pending.length) lines.push(fromBytes(pending));
  return parseLines(lines);
}

function parseLines(lines: readonly string[]): Request {
  let fields: Writable<(typeof REQUEST_FIELDS)[number]> = {};
  const lists: Writable<(typeof LISTS)[number]> = {};
  for (const [index, line] of lines.entries()) {
    const equals = line.indexOf('=');
    if (equals < 0) throw new InputError(`line ${index + 1} of the request is not of the form key=value`);
    const name = line.slice(0, equals);
    const value = line.slice(equals + 1);
    const field = REQUEST_FIELDS.find((known) => known === name);
    const list = LISTS.find((known) => `${known}[]` === name);
    if (name === 'url') fields = parseUrl(value);
    else if (field) fields[field] = value;
    else if (list && value) (lists[list] ??= []).push(value);
    else if (list) lists[list] = [];
  }
  if (!can(lists, 'authtype')) delete fields.credential;
  // Git can leave a stale authtype beside a password.
  if (fields.credential === undefined) delete fields.authtype;
  if (!can(lists, 'state')) delete lists.state;
  return { ...fields, ...lists };
}
