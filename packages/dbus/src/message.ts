// The little of D-Bus's wire format that a Secret Service needs.
// https://dbus.freedesktop.org/doc/dbus-specification.html#message-protocol

export interface MethodCall {
  readonly destination: string;
  readonly path: string;
  /** With its interface in front, as in `org.freedesktop.DBus.Hello`. */
  readonly method: string;
  /** The type of each argument, such as `s` or `a{ss}`. */
  readonly types?: readonly string[];
  readonly args?: readonly unknown[];
}

export interface Message {
  readonly size: number;
  /** The serial of the call that it answers. A signal has none. */
  readonly replyTo: unknown;
  readonly path: unknown;
  /** The name of the error, if the call failed. */
  readonly error: string | undefined;
  /** Its arguments. An array, a struct and a dictionary's entry are arrays, and a variant is its value. */
  readonly body: () => unknown[];
}

const FIELD = {
  path: 1,
  interface: 2,
  member: 3,
  errorName: 4,
  replySerial: 5,
  destination: 6,
  signature: 8,
};
const [METHOD_CALL, PROTOCOL_VERSION] = [1, 1];
const LITTLE_ENDIAN = 'l'.charCodeAt(0);
/** Byte order, kind, flags, version, the body's size, serial, and the fields. */
const HEADER = ['y', 'y', 'y', 'y', 'u', 'u', 'a(yv)'];
const ALIGNMENT: Record<string, number> = { '(': 8, '{': 8, y: 1, g: 1, v: 1 };

/** The complete types in a signature: `a{o(ss)}s` gives `a{o(ss)}` and `s`. */
function split(signature: string): string[] {
  const types: string[] = [];
  let [type, depth] = ['', 0];
  for (const code of signature) {
    type += code;
    if ('({'.includes(code)) depth++;
    if (')}'.includes(code)) depth--;
    if (depth > 0 || code === 'a') continue;
    types.push(type);
    type = '';
  }
  return types;
}

function aligned(offset: number, type: string): number {
  const unit = ALIGNMENT[type.charAt(0)] ?? 4;
  return Math.ceil(offset / unit) * unit;
}

/** Appends a value to `bytes`. A variant is given as its type and its value. */
function write(bytes: number[], type: string, value: unknown): void {
  const pad = (next: string): void => {
    while (bytes.length < aligned(bytes.length, next)) bytes.push(0);
  };
  const uint32 = (number: number): number[] => [0, 8, 16, 24].map((shift) => (number >>> shift) & 0xff);
  pad(type);
  if (type === 'y') bytes.push(value as number);
  else if (type === 'u' || type === 'b') bytes.push(...uint32(Number(value)));
  else if (/^[sog]/.test(type)) {
    const text = Buffer.from(value as string);
    write(bytes, type === 'g' ? 'y' : 'u', text.length);
    bytes.push(...text, 0);
  } else if (type === 'v') {
    const [inner, content] = value as [string, unknown];
    write(bytes, 'g', inner);
    write(bytes, inner, content);
  } else if (type.startsWith('a')) {
    const sizeAt = bytes.push(...uint32(0)) - 4;
    pad(type.slice(1));
    const start = bytes.length;
    for (const element of value as unknown[]) write(bytes, type.slice(1), element);
    bytes.splice(sizeAt, 4, ...uint32(bytes.length - start));
  } else {
    split(type.slice(1, -1)).forEach((inner, index) => write(bytes, inner, (value as unknown[])[index]));
  }
}

export function formatCall(call: MethodCall, serial: number): Buffer {
  const { destination, path, method, types = [], args = [] } = call;
  const body: number[] = [];
  types.forEach((type, index) => write(body, type, args[index]));
  const dot = method.lastIndexOf('.');
  const fields = [
    [FIELD.path, ['o', path]],
    [FIELD.interface, ['s', method.slice(0, dot)]],
    [FIELD.member, ['s', method.slice(dot + 1)]],
    [FIELD.destination, ['s', destination]],
    [FIELD.signature, ['g', types.join('')]],
  ];
  const values = [LITTLE_ENDIAN, METHOD_CALL, 0, PROTOCOL_VERSION, body.length, serial, fields];
  const header: number[] = [];
  HEADER.forEach((type, index) => write(header, type, values[index]));
  while (header.length % 8) header.push(0);
  return Buffer.from([...header, ...body]);
}

/** The first message in `bytes`, once all of it is there. */
export function parseMessage(bytes: Buffer): Message | undefined {
  if (bytes.length < 16) return undefined;
  const uint32 = (at: number): number =>
    bytes[0] === LITTLE_ENDIAN ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
  const bodyAt = aligned(16 + uint32(12), '(');
  const size = bodyAt + uint32(4);
  if (bytes.length < size) return undefined;

  let offset = 0;
  const read = (type: string): unknown => {
    offset = aligned(offset, type);
    if (type === 'y') return bytes[offset++];
    if (type === 'u' || type === 'b') return uint32((offset += 4) - 4);
    if (type === 'v') return read(read('g') as string);
    if (/^[({]/.test(type)) return split(type.slice(1, -1)).map(read);
    const length = read(type === 'g' ? 'y' : 'u') as number;
    if (!type.startsWith('a')) return bytes.toString('utf8', offset, (offset += length + 1) - 1);
    offset = aligned(offset, type.slice(1));
    const elements: unknown[] = [];
    for (const end = offset + length; offset < end;) elements.push(read(type.slice(1)));
    return elements;
  };
  const fields = new Map(HEADER.map(read).at(-1) as [number, unknown][]);
  return {
    size,
    replyTo: fields.get(FIELD.replySerial),
    path: fields.get(FIELD.path),
    error: fields.get(FIELD.errorName) as string | undefined,
    body() {
      offset = bodyAt;
      return split((fields.get(FIELD.signature) ?? '') as string).map(read);
    },
  };
}
