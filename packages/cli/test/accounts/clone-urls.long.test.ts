// The clone URLs of Bitbucket and Azure DevOps have a name in the user's place that is not the token's.
import { needs } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { PAT, startForge } from '../sign-in/forge-fakes';

const test = needs('openssl', 'ssh-keygen');

test("a login to Bitbucket answers its clone URL, and git's approval saves no second one", async () => {
  const { box } = await startForge('bitbucket', 'bitbucket.org');
  await box.multi('login bitbucket.org', { input: PAT });
  expect((await box.fetch('https://ann@bitbucket.org/acme/app.git')).code).toBe(0);
  expect((await box.entry()).password).toBe(PAT);
});

test('Bitbucket gets the user of --username, and x-token-auth beside the token of a workspace', async () => {
  const { box, forge } = await startForge('bitbucket', 'bitbucket.org');
  const users = { [PAT]: 'ann', 'ATCTT-one': 'x-token-auth', 'ATCTT-two': 'x-token-auth' };
  for (const token of Object.keys(users)) forge.access.add(token);
  forge.gitUser = (token) => users[token];
  await box.multi('login bitbucket.org -u ann', { input: PAT });
  for (const name of ['one', 'two'])
    await box.multi(`login bitbucket.org/${name}`, { input: `ATCTT-${name}` });

  for (const [url, token] of [
    ['https://ann@bitbucket.org/own/app.git', PAT],
    ['https://bitbucket.org/one/app.git', 'ATCTT-one'],
    ['https://x-token-auth@bitbucket.org/one/app.git', 'ATCTT-one'],
    ['https://bob@bitbucket.org/two/app.git', 'ATCTT-two'],
  ])
    expect([(await box.fetch(url)).code, (await box.json(`token ${url}`)).token]).toEqual([0, token]);
});

test('each Azure organisation keeps its own token, and no other organisation gets it', async () => {
  const { box, forge } = await startForge('azure', 'dev.azure.com');
  const sent = new Set<string>();
  const handle = forge.handle.bind(forge);
  forge.handle = (request, response) => {
    const token = atob(request.headers.authorization?.slice(6) ?? '').split(':')[1];
    if (token) sent.add(`${request.url.split('/')[1]} ${token}`);
    return handle(request, response);
  };
  for (const name of ['one', 'two']) {
    forge.access.add(`pat-${name}`);
    await box.multi(`login dev.azure.com/${name}`, { input: `pat-${name}` });
  }
  // A message that asks for a new sign-in names it by its key.
  await box.multi('login https://one@dev.azure.com', { input: 'pat-one' });

  const codes = [];
  for (const user of ['NAME@', ''])
    for (const name of ['one', 'two', 'three'])
      codes.push(
        (await box.fetch(`https://${user.replace('NAME', name)}dev.azure.com/${name}/p/_git/app`)).code,
      );
  expect(codes).toEqual([0, 0, 128, 0, 0, 128]);
  expect([...sent].sort()).toEqual(['one pat-one', 'two pat-two']);
});
