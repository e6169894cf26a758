// A store that was there and is now missing is unreachable, not empty, and no second store is started in its place.
import { needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect } from 'vitest';
import { fixIn } from '../commands/pasting';
import { Person } from './rig';

const STORE = 'dotfiles/secrets/store.enc';

/** How the store goes, and how it comes back. */
const ABSENCES = {
  'another branch': ['git -C dotfiles checkout -q before', 'git -C dotfiles checkout -q main'],
  'a rename that was pulled': [
    'git -C origin mv secrets/store.enc secrets/other.enc && git -C origin commit -qm move && git -C dotfiles pull -q',
    'git -C dotfiles revert --no-edit HEAD',
  ],
  'a removal': ['git -C dotfiles rm -q secrets/store.enc', 'git -C dotfiles reset -q --hard'],
  'an empty mount point': ['mv dotfiles away && mkdir dotfiles', 'rmdir dotfiles && mv away dotfiles'],
};
const NAMES = Object.keys(ABSENCES);

const anyCase = fc.record({
  throughLink: fc.boolean(),
  withAgent: fc.boolean(),
  use: fc.constantFrom('get', 'list', 'write'),
  startsAnew: fc.boolean(),
});
const numRuns = Math.ceil(fc.readConfigureGlobal().numRuns / 50);

for (const [at, one] of fc.sample(anyCase, { numRuns, unbiased: true }).entries()) {
  const absence = NAMES[at % NAMES.length];
  needs('ssh-keygen')(`case ${at}: ${absence}, ${JSON.stringify(one)}`, async () => {
    const ann = await Person.named('ann');
    // The store is written in another clone, so this machine has never written it under its name.
    await ann.sh(`git init -q -b main origin && cd origin && touch .profile && git add . && git commit -qm first
      echo url=https://ann:first@old.test | git-credential-multi --no-agent -f secrets/store.enc store
      git add . && git commit -qm store && cd && git clone -q origin dotfiles && git -C dotfiles branch before HEAD~`);
    if (one.throughLink) await ann.sh(`ln -s ${STORE} .credentials.json.enc`);
    await ann.use(`multi${one.throughLink ? '' : ` -f ~/${STORE}`}${one.withAgent ? '' : ' --no-agent'}`);
    if (one.withAgent) await ann.sh('multi agent:start');
    if (one.use === 'list') await ann.sh('multi list');
    else expect(await ann.gitGets('https://old.test')).toBe('ann:first');
    if (one.use === 'write')
      await ann.sh(
        'echo x | multi add https://x.test -u ann --password-stdin && git -C dotfiles checkout -q .',
      );
    if (one.withAgent) expect((await ann.json('agent:status')).stores).toHaveLength(1);

    const [leave, comeBack] = ABSENCES[absence];
    await ann.sh(leave);
    expect(await ann.gitGets('https://old.test')).toBeUndefined();
    const refusal = await ann.tell('approve', 'new.test', 'second');
    expect(ann.exists(STORE)).toBe(false);
    expect((await ann.json('list')).error).toMatchObject({ code: 'unreachable' });
    expect((await ann.json('doctor')).findings).toContainEqual(
      expect.objectContaining({ level: 'error', id: expect.stringMatching(/^(missing|not-mounted)$/) }),
    );

    await ann.sh(one.startsAnew ? fixIn(refusal) : comeBack);
    expect(await ann.tell('approve', 'new.test', 'second')).toBe('');
    expect(await ann.passwords(STORE)).toEqual({
      ...(!one.startsAnew && { 'old.test': 'first' }),
      'new.test': 'second',
    });
  });
}
