import { backendContract } from '@git-credential-multi/core/contract';
import { assertClonesAndPushes, needs } from '@git-credential-multi/testing';
import { describe } from 'vitest';
import { openStore } from './open-store';
import { FOLDER, MODES, PassBox } from './pass-box';

const test = needs('gpg');

describe.each(MODES)('with %s', (mode) => {
  backendContract(test, () => {
    const box = new PassBox(mode);
    return {
      open: () => openStore(box),
      revision: () => box.revision(),
      damage() {
        const file = `${FOLDER}/${box.list()[0]}`;
        box.write(file, box.read(file).slice(0, -10));
      },
    };
  });

  test('git clones and pushes', async () => {
    const box = new PassBox(mode);
    await assertClonesAndPushes(box, `multi ${box.args.join(' ')}`);
  });
});
