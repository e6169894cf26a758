// A new secret is never encrypted to a removed key without a fresh approval on this machine, however the key came back.
import { needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect } from 'vitest';
import { fixIn } from '../commands/pasting';
import { COMMIT, Person, twoMachines } from './rig';

const STORE = 'dotfiles/credentials.enc';
const PUSH = `${COMMIT} && git push -q`;
const NEW_SECRET = 'saved-after-the-removal';

/**
 * What is run in the laptop's clone, and then in the desktop's. The tag `before` has the key, and `removal` does not.
 * A way that leaves no removal in the shared history can be seen only by a desktop that has pulled in between.
 */
const WAYS_BACK = {
  'a revert': { laptop: 'git revert --no-edit removal && git push -q' },
  'an old version that is committed again': {
    laptop: 'git checkout before -- . && git commit -qm old && git push -q',
  },
  'keys:add on another machine': { laptop: 'multi keys:add ~/eve.pub && git commit -qam add && git push -q' },
  'a forced push': {
    laptop: 'git push -qf origin before:main',
    desktop: 'git fetch -q && git reset -q --hard origin/main',
    needsPull: true,
  },
  'an old branch': { desktop: 'git checkout -q -b old before', needsPull: true },
  'a conflict copy': {
    desktop: 'git show before:credentials.enc >~/copy && ! multi merge ~/copy && cp ~/copy credentials.enc',
    needsPull: true,
  },
};
const NAMES = Object.keys(WAYS_BACK);

const anyCase = fc.record({
  meanwhile: fc.constantFrom('nothing', 'pull', 'pull and read'),
  // Git then runs the merge driver.
  hasOwnCommit: fc.boolean(),
  pull: fc.constantFrom('--no-rebase', '--rebase'),
  withAgent: fc.boolean(),
});
const numRuns = Math.ceil(fc.readConfigureGlobal().numRuns / 70);

/** Only git's history shows this removal, since the desktop never holds a version without the key. */
const UNSEEN_REVERT = { meanwhile: 'nothing', hasOwnCommit: false, pull: '--rebase', withAgent: false };
const cases = fc.sample(anyCase, { numRuns, unbiased: true, examples: [UNSEEN_REVERT] });

for (const [at, one] of cases.entries()) {
  const name = NAMES[at % NAMES.length];
  needs('ssh-keygen')(`case ${at}: ${name}, ${JSON.stringify(one)}`, async () => {
    const way = WAYS_BACK[name];
    const [[laptop, desktop], eve] = await Promise.all([twoMachines(), Person.named('eve')]);
    const eveReads = async () => (await eve.run('ejson', ['-l', desktop.path(STORE)])).stdout;
    const pull = `git pull -q --no-edit ${one.pull}`;
    await laptop.sh(
      `cp "$1" eve.pub && multi keys:add eve.pub && ${PUSH} && git tag before && git push -q --tags`,
      eve.publicKey,
    );
    await desktop.sh(`cd dotfiles && git pull -q --tags && multi keys:trust --yes`);
    if (one.withAgent) await desktop.sh('multi agent:start');
    if (one.hasOwnCommit) await desktop.tell('approve', 'own.test', 'early');
    await desktop.sh(COMMIT);

    await laptop.sh(`multi keys:remove eve && ${PUSH} && git tag removal`);
    if (way.needsPull || one.meanwhile !== 'nothing') await desktop.sh(`cd dotfiles && ${pull}`);
    if (one.meanwhile === 'pull and read')
      expect(await desktop.gitGets('https://old.test')).toBe('ann:first');
    if (way.laptop) await laptop.sh(`cd dotfiles && ${way.laptop}`);
    const { code, stderr } = await desktop.run('sh', ['-ec', way.desktop ?? pull], { cwd: 'dotfiles' });
    const id = await eve.fingerprint();
    if (code !== 0) {
      // The merge driver has refused the key, and its first fix leaves the key out.
      expect(fixIn(stderr)).toContain(`--drop ${id}`);
      await desktop.sh(fixIn(stderr));
    }

    const refusal = await desktop.tell('approve', 'new.test', NEW_SECRET);
    expect(await eveReads()).not.toContain(NEW_SECRET);
    if (code !== 0) return expect(await desktop.gitGets('https://new.test')).toBe(`ann:${NEW_SECRET}`);
    expect(fixIn(refusal)).toContain(`keys:remove ${id}`);
    await desktop.sh('multi keys:trust "$1"', id);
    await desktop.tell('approve', 'new.test', NEW_SECRET);
    expect(await eveReads()).toContain(NEW_SECRET);
  });
}
