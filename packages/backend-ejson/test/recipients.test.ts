import { needs } from '@git-credential-multi/testing';
import { rmSync, symlinkSync } from 'node:fs';
import { expect } from 'vitest';
import { encryptAge } from '../src/write';
import { parseRecipient } from '../src/recipient';
import { CLEAR, expectRefusal, SECRET, SILENT, STORE, User } from './user';

const TOLD = { code: 0, stdout: '', stderr: expect.stringMatching(/^[^\n]* can also be read by [^\n]*\n$/) };
const withSsh = needs('ssh-keygen');

/** A user with a key, and with a link to `owner`'s store, as a synced folder gives. */
async function member(owner?: User) {
  const user = new User();
  const key = await user.sshKey();
  if (owner) symlinkSync(owner.path(STORE), user.path(STORE));
  else await user.store();
  return Object.assign(user, { key, pub: `${key}.pub`, id: await user.fingerprint(key) });
}

async function contents(user: User) {
  return JSON.parse(await user.must('ejson', ['-l']));
}

withSsh(
  'a second machine reads at once, writes after approval, and every write keeps both keys',
  async () => {
    const laptop = await member();
    const desktop = await member(laptop);
    await laptop.must('multi', ['keys:add', desktop.pub]);
    await desktop.expectOpens();

    const stored = laptop.bytes();
    expectRefusal(
      await desktop.store([], { host: 'd.test' }),
      `not approved on this machine: ssh-ed25519 ${laptop.id}`,
    );
    expectRefusal(await desktop.run('ejson', ['-d']), 'not approved', 2);
    await desktop.must('multi', ['keys:trust', laptop.id]);
    expect(laptop.bytes()).toEqual(stored);

    expect(await desktop.store([], { host: 'd.test' })).toMatchObject(TOLD);
    expect(await laptop.store([], { host: 'l.test' })).toMatchObject(TOLD);
    await laptop.must('ejson', ['-d']);
    await laptop.must('ejson', ['-e']);
    expect(Object.keys(await contents(desktop))).toEqual([
      ...['h', 'd', 'l'].map((host) => `https://ann@${host}.test`),
      '$multi',
    ]);
  },
);

needs('ssh-keygen', 'age')(
  'a store that a stranger forged gets no secret until their key is removed',
  async () => {
    const ann = await member();
    const stranger = await member(ann);
    const recipients = [ann, stranger].map((user) => user.read(user.pub).trim());
    const forge = () =>
      stranger.must('age', ['-R', ann.pub, '-R', stranger.pub, '-o', STORE], {
        input: JSON.stringify({ $multi: { version: 1, recipients } }),
      });
    await forge();
    const forged = ann.bytes();
    expectRefusal(await ann.store(), new RegExp(`not approved.*"multi keys:trust `));
    expect(ann.bytes()).toEqual(forged);

    // Nor does the way through a clear file approve it.
    ann.write(CLEAR, await ann.must('ejson', ['-l']));
    expectRefusal(
      await ann.run('ejson', ['-e', '--force']),
      `not approved on this machine: ssh-ed25519 ${stranger.id}`,
      2,
    );

    await ann.must('multi', ['keys:trust', stranger.id]);
    await ann.must('multi', ['keys:remove', stranger.id]);
    await ann.expectRoundTrip();
    expectRefusal(await stranger.get(), 'no key here opens');
    // Its approval went with it.
    await forge();
    expectRefusal(await ann.store(), 'not approved');
  },
);

needs('ssh-keygen', 'age')('an ssh-agent recipient that the SSH key did not sign gets nothing', async () => {
  const ann = await member();
  await ann.must('age-keygen', ['-o', 'planted']);
  const planted = (await ann.must('age-keygen', ['-y', 'planted'])).trim();
  const line = (await contents(ann)).$multi.recipients[0].replace(/age1\w+(?=,)/, planted);
  const plaintext = Buffer.from(JSON.stringify({ $multi: { version: 1, recipients: [line] } }));
  ann.write(STORE, await encryptAge(plaintext, [parseRecipient(line) ?? expect.unreachable()]));
  const opensForPlanted = async () => (await ann.run('age', ['-d', '-i', 'planted', STORE])).code === 0;
  expect(await opensForPlanted()).toBe(true);
  await ann.expectRoundTrip();
  expect(await opensForPlanted()).toBe(false);
});

needs('ssh-keygen', 'age')(
  'keys that age encrypted to are not dropped, and those it left out stay out',
  async () => {
    const ann = await member();
    const bob = await member(ann);
    const ageKey = async (name: string) => {
      await ann.must('age-keygen', ['-o', name]);
      return (await ann.must('age-keygen', ['-y', name])).trim();
    };
    const [old, fresh] = [await ageKey('old'), await ageKey('fresh')];
    await ann.must('multi', ['keys:add', old]);
    const input = await ann.must('ejson', ['-l']);
    await ann.must('age', ['-R', ann.pub, '-R', bob.pub, '-r', fresh, '-o', STORE], { input });
    expectRefusal(
      await ann.store([], { host: 'new.test' }),
      `also opens with ssh-ed25519 ${bob.id.slice(0, 12)}…, an age key`,
    );

    await ann.must('multi', ['keys:add', '-'], { input: `${bob.read(bob.pub)}\r\n# CI\r\n${fresh}\r\n` });
    await bob.expectOpens();
    await ann.expectOpens(['-k', 'fresh']);
    expectRefusal(await ann.get(['-k', 'old']), 'no key here opens');

    await ann.must('age', ['-R', ann.pub, '-r', old, '-o', STORE], { input });
    await ann.must('multi', ['keys:remove', 'unlisted']);
    expect(await ann.store([], { host: 'new.test' })).toMatchObject(SILENT);
    expectRefusal(await ann.get(['-k', 'old']), 'no key here opens');
  },
);

needs('ssh-keygen', 'ssh-agent')(
  'a key that only ssh-agent holds joins, and a bare .pub keeps it in',
  async () => {
    const ann = await member();
    const bob = await member(ann);
    const bare = ann.write('bob.pub', bob.read(bob.pub));
    await bob.startSshAgent();
    await bob.sshAdd(bob.key);
    rmSync(bob.path('.ssh'), { recursive: true });
    await ann.must('multi', ['keys:add', '-'], { input: await bob.must('multi', ['keys:list', '--mine']) });
    // As on a machine of ann's that has not approved bob yet.
    rmSync(ann.path('.config'), { recursive: true });
    await ann.must('multi', ['keys:add', bare]);
    expect(await ann.store([], { host: 'new.test' })).toMatchObject(TOLD);
    await bob.expectOpens();
  },
);

withSsh('a bad key is not added, and the last own key is not removed', async () => {
  const ann = await member();
  const stored = ann.bytes();
  const { recipients = expect.unreachable() } = ann.open(ann.key);
  const refused = {
    'a private key': ann.read(ann.key),
    'line 2: it is not an SSH or age public key': `# mine\n${SECRET}`,
    'line 1: it is not': ann.read(ann.pub).slice(0, 60),
    'it is not an SSH or age': 'age1mistyped',
    'no public key': '\n',
  };
  for (const [problem, text] of Object.entries(refused))
    await expect(recipients.add(text)).rejects.toThrow(problem);
  await expect(recipients.remove(ann.id)).rejects.toThrow('the last key that you can open the store with');
  expect(ann.bytes()).toEqual(stored);
});
