// Which login Docker gets: its own for the registry, or else the one that git has for that very host and port.
import {
  type Address,
  DEFAULT_KEEP_DAYS,
  formatKey,
  hostOf,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import {
  errorOf,
  explaining,
  type Problem,
  problemOf,
  withStoreFlags,
} from '@git-credential-multi/core/internal/kit';
import {
  expiryProblem,
  type Link,
  type Resolution,
  resolve,
} from '@git-credential-multi/core/internal/request';
import { remoteAt } from '../git/remote';
import type { App } from '../stores/app';
import { chainAround, chooseStore, type ConfiguredStore } from '../stores/chain';
import { type DockerLogin, dockerStores, entriesFor, loginIn } from '../stores/docker-logins';
import { helperLineOf } from '../stores/helper-line';

export async function findLogin(app: App, registry: Address): Promise<DockerLogin | undefined> {
  return (await dockersLogin(app, registry)) ?? gitsLogin(app, registry);
}

async function dockersLogin(app: App, registry: Address): Promise<DockerLogin | undefined> {
  const chain = dockerStores(app).chain.map((link): ConfiguredStore => ({
    ...link,
    read: async (want, enough) =>
      entriesFor(registry, await link.read(want, (some) => enough(entriesFor(registry, some)))),
  }));
  return loginIn(registry, (await ask(app, registry, chain)).fields);
}

/**
 * Docker does not say which protocol it will use, and tries https first, so a login for plain http is not given. Nor is
 * a wildcard rule: it was written for git servers, and any image name could send it to another host under that domain.
 */
export async function gitsLogin(app: App, registry: Address): Promise<DockerLogin | undefined> {
  if (registry.path !== undefined) return undefined;
  const { url, want } = remoteAt(app.git, formatKey({ ...siteOf(registry), protocol: 'https' }));
  const chain = chainAround(app, chooseStore(app, undefined, url), url).map((link): ConfiguredStore => ({
    ...link,
    read: async (asked) =>
      new Map([...(await link.read(asked, () => true))].filter(([key]) => !hostOf(key).startsWith('*'))),
    refresh: refresherOf(app, link, url),
  }));
  const { username = want.username, password, host, protocol } = (await ask(app, want, chain)).fields;
  // The secret of a rule that sends git elsewhere is meant for that other server.
  if (!username || !password || (host ?? protocol) !== undefined) return undefined;
  return { registry, username, secret: password };
}

function refresherOf({ context, ui }: App, { store, helper }: ConfiguredStore, url: string): Link['refresh'] {
  const keepDays = helper ? helperLineOf(helper).policy.keepErasedDays : DEFAULT_KEEP_DAYS;
  const report = (problem: Problem): void => ui.note(withStoreFlags(problem, store.flags));
  return async (key, seen) =>
    (await import('../auth/refresh')).refresh({ store, context, report, keepDays }, key, seen, url);
}

/** The request has no capabilities, since Docker takes only a username and a password. */
async function ask(app: App, want: Address, chain: readonly ConfiguredStore[]): Promise<Resolution> {
  const now = Date.now();
  const resolution = await resolve({ want, request: {}, now }, chain);
  for (const { link, error } of resolution.trail) {
    if (!error) continue;
    if (link.role !== 'also') throw errorOf(withStoreFlags(problemOf(error), link.store.flags));
    app.ui.note(explaining(`going on without ${link.store.id}`, problemOf(error)));
  }
  const expired = resolution.fields.password === undefined && expiryProblem(resolution, now);
  if (expired) app.ui.note(expired);
  return resolution;
}
