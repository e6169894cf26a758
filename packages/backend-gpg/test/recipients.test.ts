import { needs } from '@git-credential-multi/testing';
import { appendFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { generateKey } from 'openpgp';
import { describe, expect, onTestFinished } from 'vitest';
import { openStore } from './open-store';
import { FOLDER, MODES, PassBox } from './pass-box';

const test = needs('gpg', 'pass');
const FILE = `${FOLDER}/https=ann@h.test.gpg`;
const refusal = (reason) => ({ code: 1, stderr: expect.stringContaining(reason) });

function addPeople(box, ...emails) {
  const fingerprints = emails.map((email) => box.gnupg.addKey({ email }));
  if (box.key) appendFileSync(box.key, box.gnupg.gpg(['--armor', '--export', ...fingerprints]));
  return fingerprints;
}

describe.each(MODES)('with %s', (mode) => {
  test('the recipients are --recipient, else PASSWORD_STORE_KEY, else the nearest .gpg-id alone', async () => {
    const box = new PassBox(mode);
    const [, , cy] = addPeople(box, 'jimbob@h.test', 'bob@h.test', 'cy@h.test');
    box.write('.gnupg/gpg.conf', `encrypt-to ${box.gnupg.fingerprint}\narmor\ntextmode\n`);
    box.write(
      '.password-store/git/.gpg-id',
      Buffer.from(`\ufeff# the team\r\nbob@h.test # Bob\r\n\r\n 0x${cy}`, 'utf16le'),
    );
    const readers = async (options) => {
      rmSync(box.path(FILE), { force: true });
      // Gpg has every person's secret key here, and the exported key is only one of them.
      expect(await box.store({}, options)).toMatchObject({
        code: 0,
        stderr: mode === '--key' ? expect.stringMatching(/^.* can also be read by .*\n$/) : '',
      });
      return box.readersOf(FILE);
    };
    expect(await readers()).toEqual(['bob@h.test', 'cy@h.test']);
    const env = { PASSWORD_STORE_KEY: `ann@h.test  ${cy.slice(-16)}` };
    expect(await readers({ env })).toEqual(['ann@h.test', 'cy@h.test']);
    box.args.push('--recipient', '<ann@h.test>', '--recipient', 'jimbob');
    expect(await readers({ env })).toEqual(['ann@h.test', 'jimbob@h.test']);
  });

  test('a missing recipient or an empty .gpg-id stops the write', async () => {
    const box = new PassBox(mode);
    addPeople(box, 'jimbob@h.test');
    box.write('.password-store/.gpg-id', 'ann@h.test\nbob@h.test\n');
    expect(await box.store()).toMatchObject(refusal(' bob@h.test'));
    box.write('.password-store/.gpg-id', '# nobody\n');
    expect(await box.store()).toMatchObject(refusal('not a list of keys'));
    expect(box.list('.password-store')).toEqual(['.gpg-id']);
  });

  test('under PASSWORD_STORE_SIGNING_KEY, .gpg-id must be signed by that key', async () => {
    const box = new PassBox(mode);
    const [bob] = addPeople(box, 'bob@h.test');
    box.env.PASSWORD_STORE_SIGNING_KEY = box.gnupg.fingerprint;
    expect(await box.store()).toMatchObject(refusal('no valid signature'));
    await box.pass('init', 'ann@h.test');
    expect(await box.store()).toMatchObject({ code: 0 });
    const path = box.write('.password-store/.gpg-id', 'ann@h.test\nbob@h.test\n');
    expect(await box.store({ password: 'two' })).toMatchObject(refusal('no valid signature'));
    box.gnupg.gpg(['-u', bob, '--detach-sign', path]);
    expect(await box.store({ password: 'two' })).toMatchObject(refusal('no valid signature'));
    expect(await box.readersOf(FILE)).toEqual(['ann@h.test']);
  });

  test('an expired key still opens entries, and takes no new ones', async () => {
    const box = new PassBox(mode);
    const past = ['--faked-system-time', '20200101T000000', '--passphrase', ''];
    box.gnupg.gpg([...past, '--quick-generate-key', 'old@h.test', 'future-default', 'default', '1d']);
    box.write(
      FILE,
      box.gnupg.gpg(['--faked-system-time', '20200101T010000', '-e', '-r', 'old@h.test'], 'one'),
    );
    box.write('.password-store/.gpg-id', 'old@h.test\n');
    box.gnupg.exportKey({ id: 'old@h.test' });
    expect((await box.get({ username: 'ann' })).reply.password).toBe('one');
    expect(await box.store({ password: 'two' })).toMatchObject(refusal('expired'));
  });

  test('the health check names recipients that leave the user out, and files that are ignored', async () => {
    const box = new PassBox(mode);
    const [bob] = addPeople(box, 'bob@h.test');
    box.gnupg.gpg(['--delete-secret-keys', bob]);
    await box.insert('git/@multi/h.test/ann', 'one\n');
    await box.insert('git/@multi/loose', 'one\n');
    box.write(`${FOLDER}/.gpg-id`, 'bob@h.test\n');
    const init = ['pass', 'init', '--path', 'git/@multi/h.test', 'bob@h.test', 'YOUR-KEY'];
    expect((await openStore(box).check()).filter(({ level }) => level !== 'ok')).toMatchObject([
      { id: 'ignored-file', level: 'warning', message: 'git/@multi/loose.gpg is ignored' },
      { id: 'ignored-file', level: 'warning', message: 'git/@multi/h.test/ann is ignored' },
      {
        id: 'not-a-recipient',
        level: 'error',
        message: expect.stringMatching(/bob@h.test.*could not open/),
        fixes: [
          expect.any(String),
          { run: ['env', `PASSWORD_STORE_DIR=${box.path('.password-store')}`, ...init] },
        ],
      },
    ]);
  });
});

test('a group from gpg.conf counts, even one that is named like an address', async () => {
  const box = new PassBox();
  addPeople(box, 'bob@h.test');
  box.write('.gnupg/gpg.conf', 'group team@h.test = ann@h.test bob@h.test\n');
  box.write('.password-store/.gpg-id', 'team@h.test\n');
  await box.store();
  expect(await box.readersOf(FILE)).toEqual(['ann@h.test', 'bob@h.test']);
});

test('without .gpg-id, gpg asks for "pass init" and --key uses its own key', async () => {
  const box = new PassBox();
  rmSync(box.gnupg.store, { recursive: true });
  expect(await box.store()).toMatchObject(refusal('pass init'));
  box.args.push('--key', box.gnupg.exportKey());
  await box.store();
  expect(await box.readersOf(FILE)).toEqual(['ann@h.test']);
});

test('gpg refuses a key that it does not trust, and --key writes for gpg even if the key announces AEAD', async () => {
  const box = new PassBox();
  const { privateKey } = await generateKey({
    userIDs: { email: 'bob@h.test' },
    config: { aeadProtect: true },
  });
  box.gnupg.gpg(['--import'], privateKey);
  box.write('.password-store/.gpg-id', 'bob@h.test\n');
  expect(await box.store()).toMatchObject(refusal('does not trust the key of bob@h.test'));
  box.args.push('--key', box.write('bob.asc', privateKey));
  await box.store();
  expect(await box.must('gpg', ['--decrypt', FILE])).toMatch(/^one\n/);
});

test('gpg does not look for a missing key on a key server', async () => {
  const box = new PassBox();
  let connections = 0;
  const server = createServer((socket) => (connections++, socket.destroy()));
  await new Promise((done) => server.listen(0, '127.0.0.1', done));
  onTestFinished(() => void server.close());
  box.write(
    '.gnupg/gpg.conf',
    `auto-key-locate clear,keyserver\nkeyserver hkp://127.0.0.1:${server.address().port}\n`,
  );
  box.write('.password-store/.gpg-id', 'bob@h.test\n');
  expect(await box.store()).toMatchObject(refusal('no usable public key for bob@h.test'));
  expect(connections).toBe(0);
  expect(box.exists('.gnupg/S.dirmngr')).toBe(false);
});
