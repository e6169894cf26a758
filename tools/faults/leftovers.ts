import { setTimeout as sleep } from 'node:timers/promises';
import { filesWithMark, pathsUnder } from './marks';
import { MARK, type World } from './world';

/** All that may be there. Whatever is not named counts as left behind, so a new kind of file does not slip by. */
const EXPECTED = [
  /^(run|tmp|stores|\.config|\.local|\.local\/share)\/$|^\.gitconfig$/,
  /^\.config\/git-credential-multi\/(locks\/|gpg\/([0-9a-f]+\.json)?|seen\/([0-9a-f]+\/)?|age-key\.txt)?$/,
  /^stores\/ejson\d+$/,
  /^stores\/gpg\d+\/(\.gpg-id|git\/(@multi\/([^/]+\/([^/]+\.gpg)?)?)?|\.git\/.*(?<!\.lock))?$/,
  // A killed agent's socket and record stay until the next one starts.
  /^run\/git-credential-multi\/(socket|agent)?$/,
  // These are GnuPG's and gnome-keyring's own.
  /^(\.gnupg|\.password-store|\.local\/share\/keyrings)\//,
];
/** The watchdog of a killed agent takes a few seconds to notice. */
const PULSE = /^run\/git-credential-multi\/pulse-\d+$/;
/** A child of the killed process, such as git, may still be finishing. */
const PATIENCE_MS = 15_000;

export function assertNoClearText({ home }: World): void {
  const files = filesWithMark(home.path, MARK);
  if (files.length) throw new Error(`clear text in ${files.join(', ')}`);
}

/** With `final`, it also waits for what a watchdog clears by itself. */
export async function assertNoLeftovers({ home }: World, final = false): Promise<void> {
  const expected = final ? EXPECTED : [...EXPECTED, PULSE];
  for (const limit = Date.now() + PATIENCE_MS; ; await sleep(50)) {
    const left = pathsUnder(home.path).filter((path) => !expected.some((pattern) => pattern.test(path)));
    if (!left.length) return;
    if (Date.now() > limit) throw new Error(`left behind: ${left.join(', ')}`);
  }
}
