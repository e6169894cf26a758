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
