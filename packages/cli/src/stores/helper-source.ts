// An earlier git helper as a source of logins: `--source helper:LINE`.
import type { Entry } from '@git-credential-multi/core';
import type { Request } from '@git-credential-multi/core/internal/entries';
import { isRenewed } from '@git-credential-multi/core/internal/request';
import { getFromHelper, sendToHelper } from '../git/call-helper';
import { helperTitle } from '../git/known-helpers';
import { ProgramSource } from './program-source';

export class HelperSource extends ProgramSource {
  /** `value` is the helper as `credential.helper` would name it. */
  constructor(value: string) {
    super(value, helperTitle({ value }));
  }

  ask(request: Request): Promise<Entry | undefined> {
    return getFromHelper(this.value, request);
  }

  async forget(request: Request, login: Entry): Promise<void> {
    // Erasing a token that the helper renews by itself only makes it fetch a new one.
    if (isRenewed(login)) await this.erase(request, login);
    else await this.signOut({ ...request, username: login.username }, login);
  }

  protected erase(request: Request, login: Entry): Promise<void> {
    return sendToHelper(this.value, 'erase', request, login);
  }
}
