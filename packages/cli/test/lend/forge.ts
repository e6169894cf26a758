// A real Gitea, which the tests of one file share: ann has the organisation acme, and bob has other.
import { Gitea, useCurrentGit } from '@git-credential-multi/testing';
import { afterAll, expect } from 'vitest';
import { LendBox } from './rig';

let starting: Promise<Gitea> | undefined;
afterAll(async () => (await starting)?.stop());

async function startForge() {
  const gitea = await Gitea.start();
  for (const [user, org] of Object.entries({ ann: 'acme', bob: 'other' })) {
    await gitea.addUser(user);
    await gitea.api(user, 'POST', 'orgs', { username: org });
  }
  return gitea;
}

let count = 0;

/** Ann's laptop, signed in, and a new private repository of acme with one commit. */
export async function lender({ currentGit = false } = {}) {
  const gitea = await (starting ??= startForge());
  const box = await new LendBox().use();
  if (currentGit) useCurrentGit(box);
  await box.sshKey();
  const repository = async (name: string, { user = 'ann', org = 'acme', isPrivate = true } = {}) => {
    await gitea.api(user, 'POST', `orgs/${org}/repos`, { name, private: isPrivate, auto_init: true });
    return `${gitea.origin}/${org}/${name}`;
  };
  const login = async (user: string) => {
    const { sha1 } = await gitea.addToken(user);
    const result = await box.multi(['login', gitea.origin], { input: sha1 });
    expect(result.code, result.stderr).toBe(0);
    return sha1;
  };
  const name = `app${count++}`;
  const [url, token] = await Promise.all([repository(name), login('ann')]);
  /** The commit that the server has on a branch. */
  const headOf = async (branch = 'main', at = url) =>
    (await box.must('git', ['ls-remote', at, `refs/heads/${branch}`])).slice(0, 40);
  return { box, gitea, name, url, token, repository, login, headOf };
}
