// Talks to the credential helper that Docker used before ours, such as docker-credential-desktop.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { readFileIfExists, replaceFile } from '@git-credential-multi/core';
import { ProblemError, realPath, runProgram, shortHash } from '@git-credential-multi/core/internal/kit';
import { withoutPrivateKeys } from '../git/run-git';
import {
  type Credentials,
  formatCredentials,
  NOT_FOUND,
  parseCredentials,
  parseObject,
} from '../stores/docker-protocol';
import { configDir } from '../system/folders';

/** The helpers that only keep what `docker login` gave them. Others, such as ecr-login, make a new token each time. */
const KEEPS_LOGINS = /^(desktop|osxkeychain|wincred|secretservice|pass)(\.exe)?$/;

/** A keychain may ask the user about each login. */
const DEADLINE_SECONDS = 120;

export class CredsStore {
  readonly program: string;

  /** `file` is Docker's config. `setting` says where the name stands, for a user who has to remove it. */
  constructor(
    readonly name: string,
    file: string,
    private readonly setting = `"credsStore" from ${file}`,
  ) {
    this.program = `docker-credential-${name}`;
    if (!KEEPS_LOGINS.test(name))
      throw new ProblemError(
        'failed',
        `nothing was changed, because Docker uses ${this.program}, which may make short-lived tokens that cannot be copied`,
        {
          reason: 'unknown-helper',
          fixes: [
            `in ${file}, name that helper under "credHelpers" for each of its registries, remove "credsStore", and run this command again`,
          ],
        },
      );
  }

  /** The helper that `remember` noted for this config. */
  static remembered(file: string): CredsStore | undefined {
    const name = readFileIfExists(noteFor(file))?.toString().trim();
    return name ? new CredsStore(name, file, noteFor(file)) : undefined;
  }

  /** The note is not in Docker's config, since Docker drops the keys that it does not know. */
  static remember(file: string, helper: CredsStore | undefined): void {
    if (helper) replaceFile(noteFor(file), Buffer.from(`${helper.name}\n`));
    else rmSync(noteFor(file), { force: true });
  }

  async getAll(): Promise<Credentials[]> {
    const listed = parseObject((await this.run('list', '')) ?? '{}');
    if (!listed) throw this.failure('gave a list that is not a JSON object');
    const all: Credentials[] = [];
    for (const serverUrl of Object.keys(listed)) {
      const found = await this.get(serverUrl);
      if (found?.secret) all.push(found);
    }
    return all;
  }

  /** Saves a login, and reads it back. */
  async store(credentials: Credentials): Promise<void> {
    await this.run('store', formatCredentials(credentials));
    const saved = await this.get(credentials.serverUrl);
    if (saved?.username !== credentials.username || saved.secret !== credentials.secret)
      throw this.failure(`did not give back the login for ${credentials.serverUrl}`);
  }

  private async get(serverUrl: string): Promise<Credentials | undefined> {
    const reply = await this.run('get', serverUrl);
    return reply === undefined ? undefined : { ...parseCredentials(reply), serverUrl };
  }

  /**
   * Returns undefined if the helper has no such login. A failing helper's output is hidden, as it can hold a secret.
   */
  private async run(operation: string, input: string): Promise<string | undefined> {
    const { code, stdout } = await runProgram(this.program, [operation], {
      input: Buffer.from(input),
      env: withoutPrivateKeys(),
      deadlineSeconds: DEADLINE_SECONDS,
      lingers: true,
      ifMissing: `install it, or to do without it, remove ${this.setting}`,
    });
    if (code === 0) return stdout.toString();
    if (stdout.toString().trim() === NOT_FOUND) return undefined;
    throw this.failure(`failed at "${operation}" with exit code ${code}`);
  }

  private failure(what: string): ProblemError {
    return new ProblemError('failed', `Docker's config stays as it is, since ${this.program} ${what}`, {
      reason: 'helper-failed',
      fixes: ['unlock or start it, and run this command again'],
    });
  }
}

function noteFor(file: string): string {
  return join(configDir(), `docker-creds-store-${shortHash(realPath(file), 16)}`);
}
