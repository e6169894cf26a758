// What all sources have in common: a failure costs one line, and a login that was signed out stays away.
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Entry } from '@git-credential-multi/core';
import { addressOf, formatKey, type Request } from '@git-credential-multi/core/internal/entries';
import { errorOf, makeFolder, problemOf, shortHash } from '@git-credential-multi/core/internal/kit';
import type { Source } from '@git-credential-multi/core/internal/request';
import { configDir } from '../system/folders';
import { hasMark, leaveMark } from './git-marks';

/**
 * A source may be locked, or may not support erasing. So an empty file records each login that was signed out and that
 * the source may still hold. The file's name is a hash of the user and the URL. It is kept outside the store, because a
 * source belongs to one machine.
 */
export abstract class ProgramSource implements Source {
  private readonly folder: string;

  /** `value` tells it from every other source, and `title` is its name in a sentence. */
  constructor(
    readonly value: string,
    readonly title: string,
  ) {
    this.folder = join(configDir(), 'signed-out', shortHash(value, 32));
  }

  /** What the program has, even if that was signed out. */
  abstract ask(request: Request): Promise<Entry | undefined>;

  abstract forget(request: Request, login: Entry): Promise<void>;

  protected abstract erase(request: Request, login: Entry): Promise<void>;

  async get(request: Request): Promise<Entry | undefined> {
    // One git command waits for a broken program once, and says so once.
    if (hasMark('failed', this.value)) return undefined;
    const login = await this.ask(request).catch((error: unknown) => {
      leaveMark('failed', this.value);
      const { fixes = [{ say: 'see', run: ['multi', 'doctor'] }], ...problem } = problemOf(error);
      throw errorOf({ ...problem, message: `${problem.message}, so its logins were not used`, fixes });
    });
    const records = this.recordsFor({ ...request, username: login?.username });
    return records.some((file) => existsSync(file)) ? undefined : login;
  }

  /** Stops taking a user's login from the program, and erases `login` there. Gives whether it has none left. */
  async signOut(request: Request, login?: Entry): Promise<boolean> {
    const [record] = this.recordsFor(request);
    makeFolder(this.folder);
    writeFileSync(record, '', { mode: 0o600 });
    if (!login) return false;
    await this.erase(request, login);
    if (await this.ask(request)) return false;
    rmSync(record, { force: true });
    return true;
  }

  /** Undoes `signOut`. */
  signBackIn(request: Request): void {
    for (const record of this.recordsFor(request)) rmSync(record, { force: true });
  }

  /** For a program that becomes a source anew, and may have got new logins meanwhile. */
  clearRecords(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }

  private recordsFor(request: Request): [own: string, forHost: string] {
    const fileFor = (path: string | undefined): string =>
      join(this.folder, shortHash(formatKey(addressOf({ ...request, path }) ?? { host: '' }), 32));
    return [fileFor(request.path), fileFor(undefined)];
  }
}
