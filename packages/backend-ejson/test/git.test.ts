import { assertClonesAndPushes, needs, Sandbox } from '@git-credential-multi/testing';
import { test } from 'vitest';

needs('ssh-keygen')('git clones and pushes through the ejson backend', async () => {
  const box = new Sandbox();
  await box.sshKey();
  await assertClonesAndPushes(box, 'multi --backend ejson');
});

test('git clones and pushes through the original helper line, with no SSH key', async () => {
  await assertClonesAndPushes(new Sandbox(), 'ejson');
});
