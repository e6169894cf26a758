// gh, glab or az as a source of logins. Their tokens stay theirs: none is saved here, and none is erased there.
import type { Entry, Fix } from '@git-credential-multi/core';
import { displayUsername, type Request } from '@git-credential-multi/core/internal/entries';
import { errorOf, problemOf } from '@git-credential-multi/core/internal/kit';
import { loginFromCli, signInCommand } from '../git/forge-clis';
import type { CliName } from '../git/known-helpers';
import { ProgramSource } from './program-source';

export class CliSource extends ProgramSource {
  constructor(readonly name: CliName) {
    super(`--source ${name}`, name);
  }

  async ask(request: Request): Promise<Entry | undefined> {
    const login = await loginFromCli(this.name, request).catch((error: unknown) => {
      const problem = problemOf(error);
      throw problem.reason === 'helper-failed'
        ? errorOf({ ...problem, fixes: [this.signIn(request)] })
        : error;
    });
    return login && { $kind: 'login', ...login.fields, ephemeral: '1' };
  }

  /** Only the person can give the tool a new token, so this fails with the way to do that. */
  async forget(request: Request, { username = '' }: Entry): Promise<void> {
    throw errorOf({
      reason: 'login-rejected',
      message: `${request.host} turned down the token that ${this.name} has for ${displayUsername(username)}`,
      fixes: [this.signIn(request)],
    });
  }

  protected async erase(): Promise<void> {
    // Signing out of git must not sign the tool out.
  }

  private signIn({ host = '' }: Request): Fix {
    return { say: 'to sign in again, run', run: signInCommand(this.name, host) };
  }
}
