import { isInputError } from '../../failure';
import { parseUrl } from '../../url';
import { Reading } from '../reading';

const ENCODE_IT = 'in a username or password, write @ as %40, / as %2F, ? as %3F and # as %23';

/** Reads the file of `git credential-store`: one URL a line, of which the first that matches answers. */
export function readGitCredentials(bytes: Buffer): Reading {
  const reading = new Reading();
  for (const [text, line] of reading.lines(bytes)) {
    const url = text.trim();
    if (!url || url.startsWith('#')) continue;
    try {
      const { password, ...place } = parseUrl(url);
      if (password === undefined) {
        reading.unreadable(`this is not of the form https://USER:PASSWORD@HOST; ${ENCODE_IT}`, line);
      } else if (place.host.includes('@') || /^[?#].*@/s.test(place.path ?? '')) {
        // Git takes the end of such a password for the host, and so never finds the line.
        reading.unreadable(`the host cannot be told from the password; ${ENCODE_IT}`, line);
      } else {
        reading.addLogin(place, { password }, line);
      }
    } catch (error) {
      if (!isInputError(error)) throw error;
      reading.unreadable(error.message, line);
    }
  }
  return reading;
}
