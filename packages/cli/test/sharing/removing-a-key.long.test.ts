import { needs } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { login } from '../commands/rig';
import { COMMIT, Person, twoMachines } from './rig';

const test = needs('ssh-keygen');

async function findings(person: Person, wanted: string) {
  return (await person.json('doctor')).findings.filter(({ id }) => id === wanted);
}

test('keys:remove takes a comment, a fingerprint, a key or a file, and refuses to guess', async () => {
  const ann = await Person.named('ann');
  await ann.fill({ 'https://ann@h.test': login('ann', 'one') });
  const comments = ['bob', 'Carol at work', 'twin', 'twin', 'pasted', 'saved', 'saved too'];
  for (const [at, comment] of comments.entries()) await ann.sshKey(`key${at}`, '-C', comment);
  await ann.sh('multi keys:add key*.pub');
  const removed = async (words: string) =>
    (await ann.json(`keys:remove ${words}`)).removed.map(({ comment }) => comment);

  expect(await ann.json('keys:remove bob')).toEqual({
    store: `ejson:${ann.path('.credentials.json.enc')}`,
    removed: [{ fingerprint: expect.stringMatching(/^SHA256:/), type: 'ssh-ed25519', comment: 'bob' }],
    exposed: [{ key: 'https://ann@h.test', name: 'https://ann@h.test' }],
  });
  expect(await removed('Carol at work')).toEqual(['Carol at work']);
  expect(await removed(ann.read('key4.pub').trim())).toEqual(['pasted']);
  const saved = `\ufeff# Two keys\n${ann.read('key5.pub')}${ann.read('key6.pub')}`.replaceAll('\n', '\r\n');
  ann.write('saved.pub', Buffer.from(saved, 'utf16le'));
  expect(await removed('saved.pub')).toEqual(['saved', 'saved too']);

  const refusals = {
    bob: 'unknown-recipient',
    'key0.pub': 'unknown-recipient',
    key2: 'bad-recipient',
    ann: 'last-key',
  };
  for (const [name, reason] of Object.entries(refusals))
    expect((await ann.json(`keys:remove ${name}`)).error, name).toMatchObject({ reason });
  const { reason, fixes } = (await ann.json('keys:remove twin')).error;
  expect([reason, fixes.length]).toEqual(['ambiguous', 2]);
  await ann.sh(fixes[1].command);
  expect((await ann.json('keys:list')).keys.map(({ comment }) => comment)).toEqual(['ann', 'twin']);
});

test("another machine's doctor names each secret that the key could read, until it is replaced", async () => {
  const [[laptop, desktop], eve] = await Promise.all([twoMachines(), Person.named('eve')]);
  await laptop.sh(`multi keys:add "$1" && ${COMMIT} && git push -q`, eve.publicKey);
  await desktop.sh('git -C dotfiles pull -q && multi keys:trust --yes && multi agent:start');
  await desktop.sh(`echo unaware | multi add https://own.test -u bot --password-stdin && ${COMMIT}`);
  const output = await laptop.sh(`multi keys:remove eve && ${COMMIT} && git push -q`);
  expect(output).toContain('https://ann@old.test');
  expect(output).not.toContain('first');
  await desktop.sh('git -C dotfiles pull -q --no-rebase --no-edit');

  const exposed = await findings(desktop, 'exposed');
  expect(exposed.map(({ message }) => /\w+\.test/.exec(message)[0]).sort()).toEqual(['old.test', 'own.test']);
  for (const [at, { fixes }] of exposed.entries()) {
    await desktop.sh(`echo replaced | ${fixes[0].command} --password-stdin --yes`);
    expect(await findings(desktop, 'exposed')).toHaveLength(1 - at);
  }
  expect(await desktop.gitGets('https://own.test')).toBe('bot:replaced');
});
