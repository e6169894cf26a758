// The fixes that are another tool's commands. That tool has a default store too, which they must leave alone.
import { Gnupg, needs, SecretsManager } from '@git-credential-multi/testing';
import { expect, onTestFinished } from 'vitest';
import { expectMended, paste, sh } from './pasting';
import { MultiBox } from './rig';

const DIR = `"bob's $& pass"`;
const FLAGS = `--backend gpg --dir ~/${DIR}`;
const NAME = 'git/@multi/h.test/https=ann@h.test';
const by = `multi doctor ${FLAGS}`;
const helper = (action: string, flags = FLAGS) =>
  `echo url=https://ann${action === 'store' ? ':p' : ''}@h.test | git-credential-multi ${flags} --no-agent ${action}`;
const withPass = needs('gpg', 'pass', 'script');

/** Two pass stores that hold the same login. The test fails if the usual one changes. */
async function twoStores() {
  const box = new MultiBox();
  const gnupg = new Gnupg(box.home);
  onTestFinished(() => gnupg.stop());
  await sh(box, `${helper('store', '--backend gpg')}; cp -R .password-store ${DIR}`);
  const state = () => sh(box, 'find .password-store -type f -exec cksum {} + | sort');
  const before = await state();
  /** Pastes the command that a failing or warning call quotes, after which that call works and quotes none. */
  const mend = async (call: string, fill: (command: string) => string = String) => {
    const { stderr } = await box.run('sh', ['-c', call]);
    await paste(box, fill([...stderr.matchAll(/"([^"]*)"/g)].at(-1)?.[1] ?? `false ${stderr}`));
    expect(await box.run('sh', ['-c', call])).toMatchObject({
      code: 0,
      stderr: expect.not.stringContaining('"'),
    });
    expect(await state()).toBe(before);
  };
  return { box, gnupg, mend, unchanged: async () => expect(await state()).toBe(before) };
}

withPass('the fixes for the files of a pass store under --dir', async () => {
  const { box, mend, unchanged } = await twoStores();
  const file = `${DIR}/${NAME}.gpg`;
  await sh(box, `mv ${file} ${DIR}/git/@multi/h.test/other.test.gpg`);
  await mend(helper('get'), (command) => command.replace('KEY', 'https=ann@h.test'));
  await sh(box, `mv ${file} ${DIR}/git/@multi/'a stray.gpg'`);
  await expectMended(box, 'is ignored', {
    by,
    fill: (command) => command.replace('HOST/KEY', 'h.test/https=ann@h.test'),
  });
  await unchanged();

  await sh(
    box,
    `printf 'p\\ngit-credential-multi: {}\\n' | PASSWORD_STORE_DIR=~/${DIR} pass insert -mf ${NAME}`,
  );
  box.env.EDITOR = box.script('editor', 'echo p >"$1"');
  await mend(helper('get'));
  await sh(box, `echo junk >${file}`);
  await mend(helper('get'));
});

withPass('the fixes for its recipients', async () => {
  const { box, gnupg, mend, unchanged } = await twoStores();
  const mine = (command: string) => command.replace(/YOUR-KEY|KEY\.\.\./, gnupg.fingerprint);
  await sh(box, `rm -r ${DIR}; multi start-anew ${FLAGS}`);
  await mend(helper('store'), mine);
  await sh(box, `rm ${DIR}/${NAME}.gpg; echo >${DIR}/git/.gpg-id`);
  await mend(helper('store'), mine);

  const bob = gnupg.addKey({ email: 'bob@h.test' });
  const key = gnupg.exportKey();
  gnupg.gpg(['--delete-secret-keys', bob]);
  await sh(box, `rm ${DIR}/${NAME}.gpg; echo ${bob} >${DIR}/git/.gpg-id`);
  await expectMended(box, 'could not open them', { by, fill: mine });
  expect(await sh(box, `cat ${DIR}/git/.gpg-id ${DIR}/.gpg-id`)).toBe(
    [bob, gnupg.fingerprint, gnupg.fingerprint, ''].join('\n'),
  );
  await unchanged();

  await sh(box, `mv ${key} 'my key'; chmod 644 'my key'`);
  await expectMended(box, 'other users can read', { by: `${by} --key 'my key'` });
  await mend(helper('store', `${FLAGS} --key ~/'my key'`));
});

needs('aws', 'script')('the fix for an emptied secret deletes it in its own region and account', async () => {
  const server = await SecretsManager.start();
  onTestFinished(() => server.close());
  const box = new MultiBox();
  Object.assign(box.env, server.env(), { AWS_PAGER: '' });
  box.write('.aws/credentials', '[work]\naws_access_key_id=WORK\naws_secret_access_key=dummy\n');
  const flags = `--backend aws --region eu-west-1 --profile work --endpoint ${server.url}`;
  await sh(box, `${helper('store', flags)}; multi rm https://ann@h.test --yes ${flags}`);
  await expectMended(box, 'AWS bills them', {
    by: `multi doctor ${flags}`,
    // An old AWS CLI ignores AWS_ENDPOINT_URL, and would call the real service.
    fill: (command) => (command.includes(`--endpoint-url ${server.url}`) ? command : 'false'),
  });
  expect(server.calls.filter(({ action }) => action === 'DeleteSecret')).toMatchObject([
    { accessKey: 'WORK', region: 'eu-west-1' },
  ]);
});
