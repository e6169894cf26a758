// A command looks a URL up as if git were connecting to it.
import type { Purpose } from '@git-credential-multi/core/internal/entries';
import type { AccountPorts, AskServer, Link, Mint } from '@git-credential-multi/core/internal/request';
import { repositoryAt } from '../git/repository';
import type { App } from './app';
import type { ConfiguredStore } from './chain';
import { probeRecords } from './probe-records';

/** What a command needs to ask a server as the helper does. */
export interface ServerAccess {
  readonly askServer: AskServer;
  readonly mint: Mint;
  /** `url` is what the command was asked about. */
  readonly refresher: (link: ConfiguredStore, url: string) => Link['refresh'];
}

/** Ports for a lookup that uses the stores alone, and ignores what servers have said about the repository. */
export function locatedAt(url: string, purpose: Purpose = 'fetch'): AccountPorts {
  return { locate: async (want) => repositoryAt(url, want, purpose) };
}

/** Without `askServer`, the lookup knows only what this machine remembers. */
export function accountsAt(app: App, url: string, purpose: Purpose, askServer?: AskServer): AccountPorts {
  return { ...locatedAt(url, purpose), probes: probeRecords(app.context.configDir), askServer };
}
