const MEMBER = '\n  "';
const OWN_DATA = `${MEMBER}$multi": {\n    "version": 1,`;

/**
 * Cuts a store's plaintext down to `$multi` and the entries that can be `host`'s, or gives nothing if it cannot.
 * Parsing 10,000 entries takes longer than all the rest of a request.
 *
 * It rests on the layout of `formatDocument`, so it is only for a file that we wrote: there, a line break is never
 * inside a string, a top-level name has exactly two spaces before it, and `$multi` comes last.
 */
export function excerptFor(plaintext: Buffer, host: string): Buffer | undefined {
  // One character for each byte, which is the quickest decoding and gives the bytes back unchanged.
  const text = plaintext.toString('latin1');
  const end = text.lastIndexOf(OWN_DATA);
  if (end < 0 || !/^[\w*.-]+$/.test(host)) return undefined;

  // A key spells its host in any case, or with percent signs.
  const sign = new RegExp(`${host.replace(/[*.]/g, '\\$&')}|%`, 'gi');
  let members = '';
  for (let found; (found = sign.exec(text)) && found.index < end;) {
    const start = text.lastIndexOf(MEMBER, found.index);
    sign.lastIndex = text.indexOf(MEMBER, found.index);
    members += text.slice(start, sign.lastIndex);
  }
  return Buffer.from(`{${members}${text.slice(end)}`, 'latin1');
}
