import { needs } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { AgentBox, PASSPHRASE } from './rig';

needs('ssh-keygen')(
  'a key that takes long to hash is asked for once',
  async () => {
    const box = new AgentBox('multi');
    await box.withPassphrase();
    await box.save('one', {}, { line: 'multi --no-agent' });
    await box.must('ssh-keygen', [
      '-p',
      '-a',
      '1000',
      '-P',
      PASSPHRASE,
      '-N',
      PASSPHRASE,
      '-f',
      '.ssh/id_ed25519',
    ]);
    expect([await box.password(), await box.password(), box.prompts]).toEqual(['one', 'one', 2]);
  },
  600_000,
);
