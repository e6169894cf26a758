// Finds a secret in text that is on its way to the guest.
import { Transform } from 'node:stream';

/** A shorter text can be a common word, or turn up in a large pack by chance. */
const MIN_LENGTH = 12;

/** The secrets as they are, as in a URL, and as part of any base64 text, such as a Basic header. */
export function formsOf(secrets: readonly string[]): string[] {
  const forms = secrets.flatMap((secret) => {
    const bytes = Buffer.from(secret);
    // Base64 takes three bytes at a time, and the secret may start at any of the three.
    const base64 = [0, 1, 2].map((start) =>
      bytes.toString('base64', start, bytes.length - ((bytes.length - start) % 3)),
    );
    return [secret, encodeURIComponent(bytes.toString()), ...base64];
  });
  return [...new Set(forms)].filter((form) => form.length >= MIN_LENGTH);
}

/**
 * Passes a stream on, and fails with `error` before the first byte of any of the forms. A form can span two chunks, so
 * the last bytes always wait for the next. If only a likely start waited, the guest could guess a secret byte by byte.
 */
export function stopAt(forms: readonly string[], error: Error): Transform {
  const needles = forms.map((form) => Buffer.from(form));
  const longest = Math.max(0, ...needles.map(({ length }) => length));
  let held = Buffer.alloc(0);
  return new Transform({
    transform(chunk: Buffer, _, done) {
      // A large chunk is not copied, since the garbage of a whole pack would pile up.
      const seam = Buffer.concat([held, chunk.subarray(0, longest)]);
      if (needles.some((needle) => seam.includes(needle) || chunk.includes(needle))) return done(error);
      const isLarge = chunk.length > longest;
      if (isLarge) this.push(held);
      const rest = isLarge ? chunk : seam;
      const end = Math.max(0, rest.length - longest);
      held = Buffer.from(rest.subarray(end));
      done(null, rest.subarray(0, end));
    },
    flush: (done) => done(null, held),
  });
}
