// An earlier git helper as a source of logins: `--source helper:LINE`.
import { createHash } from 'node:crypto';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Entry } from '@git-credential-multi/core';
import { addressOf, formatKey, type Request } from '@git-credential-multi/core/internal/entries';
import { errorOf, makeFolder, problemOf } from '@git-credential-multi/core/internal/kit';
import { isRenewed, type Source } from '@git-credential-multi/core/internal/request';
import { getFromHelper, sendToHelper } from '../git/call-helper';
import { helperTitle } from '../git/known-helpers';
import { configDir } from '../system/folders';
import { hasMark, leaveMark } from './git-marks';

function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/**
 * A helper may be locked, or may not erase at all. So an empty file records each login that was to go and may still be
 * there. Its name is a hash of the user and the URL. It is not in the store, since a source belongs to one machine.
 */
export class HelperSource implements Source {
  readonly title: string;
  private readonly folder: string;

  /** `value` is the helper as `credential.helper` would name it. */
  constructor(readonly value: string) {
    this.title = helperTitle({ value });
    this.folder = join(configDir(), 'signed-out', hashOf(value));
  }

  async get(request: Request): Promise<Entry | undefined> {
    // One git command waits for a broken helper once, and says so once.
    if (hasMark('failed', this.value)) return undefined;
    const login = await getFromHelper(this.value, request).catch((error: unknown) => {
      leaveMark('failed', this.value);
      const problem = problemOf(error);
      const fixes = [{ say: 'see', run: ['multi', 'doctor'] }];
      throw errorOf({ ...problem, message: `${problem.message}, so its logins were not used`, fixes });
    });
    const records = [request.path, undefined].map((path) =>
      this.recordFor({ ...request, path, username: login?.username }),
    );
    return records.some((file) => existsSync(file)) ? undefined : login;
  }

  async forget(request: Request, login: Entry): Promise<void> {
    // After an erase the helper gets a new token, which is welcome.
    if (isRenewed(login)) await sendToHelper(this.value, 'erase', request, login);
    else await this.signOut({ ...request, username: login.username }, login);
  }

  /** Stops taking a user's login from the helper, and erases `login` there. Gives whether the helper has none left. */
  async signOut(request: Request, login?: Entry): Promise<boolean> {
    const record = this.recordFor(request);
    makeFolder(this.folder);
    writeFileSync(record, '', { mode: 0o600 });
    if (!login) return false;
    await sendToHelper(this.value, 'erase', request, login);
    if (await getFromHelper(this.value, request)) return false;
    rmSync(record, { force: true });
    return true;
  }

  /** For a helper that becomes a source anew, and may have got new logins meanwhile. */
  clearRecords(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }

  private recordFor(request: Request): string {
    return join(this.folder, hashOf(formatKey(addressOf(request) ?? { host: '' })));
  }
}
