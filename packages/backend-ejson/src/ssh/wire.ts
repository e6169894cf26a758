/** Reads SSH's binary encoding (RFC 4251). It throws a RangeError past the end. */
export class WireReader {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  uint32(): number {
    this.at += 4;
    if (this.at > this.bytes.length) throw new RangeError('the data is cut short');
    return this.bytes.readUInt32BE(this.at - 4);
  }

  string(): Buffer {
    const length = this.uint32();
    if (this.at + length > this.bytes.length) throw new RangeError('the data is cut short');
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  text(): string {
    return this.string().toString();
  }

  /** A positive integer, without the zero byte that keeps its sign. */
  mpint(): Buffer {
    const bytes = this.string();
    return bytes[0] === 0 ? bytes.subarray(1) : bytes;
  }

  get atEnd(): boolean {
    return this.at === this.bytes.length;
  }
}

export function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** Each value with its length before it. */
export function strings(...values: (string | Buffer)[]): Buffer {
  return Buffer.concat(values.flatMap((value) => [uint32(Buffer.byteLength(value)), Buffer.from(value)]));
}

export function withSignByte(integer: Buffer): Buffer {
  return integer.readUInt8(0) & 0x80 ? Buffer.concat([Buffer.alloc(1), integer]) : integer;
}

/** Base64 without padding, as age and OpenSSH's fingerprints write it. */
export function toBase64(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64').replace(/=+$/, '');
}

/** Node's decoder passes over junk. This one takes only the spelling that `toBase64` gives. */
export function fromBase64(text = ''): Buffer {
  const bytes = Buffer.from(text, 'base64');
  if (toBase64(bytes) !== text) throw new RangeError('it holds bad base64');
  return bytes;
}
