import { needs } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { MultiBox } from '../commands/rig';

for (const umask of ['022', '002'])
  needs('ssh-keygen')(
    `doctor takes the mode that a pull gives the store under the umask ${umask}`,
    async () => {
      const box = await new MultiBox().use('multi -f ~/dotfiles/store.enc');
      const ids = async (script: string) => {
        const { stdout } = await box.run('sh', ['-ec', `umask ${umask}; ${script}; multi doctor --json`]);
        return JSON.parse(stdout).findings.map(({ id }) => id);
      };
      await box.must('sh', [
        '-ec',
        `echo url=https://ann:one@h.test | git credential approve
    cd dotfiles; git init -q; git add .; git commit -qm store`,
      ]);
      const pulled = await ids('rm dotfiles/store.enc; git -C dotfiles checkout -q .');
      expect([pulled.includes('store-opens'), pulled.includes('loose-mode')]).toEqual([true, false]);
      const bare = `mv dotfiles/.git bare.git; multi keys:add desktop.pub >/dev/null
      bare() { git --git-dir ~/bare.git --work-tree ~/dotfiles -C ~/dotfiles "$@"; }
      bare commit -qam key; rm dotfiles/store.enc; bare checkout -q .`;
      await box.sshKey('desktop');
      expect(await ids(bare)).not.toContain('loose-mode');
      expect(await ids('chmod 666 dotfiles/store.enc')).toContain('loose-mode');
    },
  );

test('doctor offers to import a netrc only while it holds something that the store lacks', async () => {
  const box = await new MultiBox().use();
  const command = async () =>
    (await box.json('doctor')).findings.find(({ id }) => id === 'plaintext-file').fixes[0].command;
  box.write('.netrc', 'machine n.test login ned password one\n');
  await box.must('sh', ['-c', await command()]);
  expect(await command()).toBeFalsy();
  box.write('.netrc', 'machine n.test login ned password one\nmachine m.test login ned password two\n');
  expect(await command()).toContain('multi import');
});
