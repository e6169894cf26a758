// Docker's helper finds its store through git's helper line. So a change to that line could take Docker's logins away.
import { ProblemError, someOf } from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from '../git/config';
import { primaryLine } from '../git/find-lines';
import type { App } from '../stores/app';
import { chainOf } from '../stores/chain';
import { type DockerLogin, heldLogins, serverUrlOf } from '../stores/docker-logins';
import type { OpenStore } from '../stores/open-store';
import { DEFAULT_STORE, wordsFromSpec } from '../stores/spec';
import { readStore } from './batches';
import { namesOurHelper, readDockerConfig } from './docker-config';

/** A fault in Docker's config must not stop a command that is about git, so it counts as no. */
export function dockerUsesUs(): Promise<boolean> {
  return readDockerConfig().then(namesOurHelper, () => false);
}

/** Refuses to give git the config `after` if Docker would then have no login for a registry that has one now. */
export async function assertDockerKeepsLogins(app: App, after: GitConfig): Promise<void> {
  if (!(await dockerUsesUs())) return;
  const [from, to] = [storeUnder(app, app.git), storeUnder(app, after)];
  if (!from || !to || from.id === to.id) return;
  const logins = await loginsIn(from);
  const kept = logins.length ? (await loginsIn(to)).map(nameOf) : [];
  const lost = logins.filter((login) => !kept.includes(nameOf(login)));
  if (!lost.length) return;

  const hosts = [...new Set(lost.map(({ registry }) => registry.host))].flatMap((host) => ['--host', host]);
  const stores = ['--from', wordsFromSpec(from.spec), '--to', wordsFromSpec(to.spec)];
  throw new ProblemError(
    'failed',
    `nothing was changed, because Docker would switch to ${to.id}, which lacks its login for ${someOf(lost.map(nameOf))}`,
    {
      reason: 'docker-uses-store',
      fixes: [
        {
          say: 'to copy the logins there, run',
          run: ['multi', 'migrate', ...stores, '--no-switch', ...hosts],
        },
        { say: 'to stop Docker from using this helper, run', run: ['multi', 'setup', '--docker', '--undo'] },
      ],
    },
  );
}

function storeUnder(app: App, git: GitConfig): OpenStore | undefined {
  const line = primaryLine(git.outside());
  return line ? chainOf(app, [line])[0]?.store : app.open(DEFAULT_STORE);
}

/** Docker gets nothing from a store that does not open, and a user who has lost its key must be able to leave it. */
async function loginsIn(store: OpenStore): Promise<DockerLogin[]> {
  return readStore(store).then(
    (held) => heldLogins(held, Date.now()),
    () => [],
  );
}

function nameOf({ registry }: DockerLogin): string {
  return serverUrlOf(registry);
}
