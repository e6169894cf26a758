// Docker's own client, against Docker's own registry.
import { needs } from '@git-credential-multi/testing';
import { createHash } from 'node:crypto';
import { expect, vi } from 'vitest';
import { login } from '../commands/rig';
import { CONFIG, DockerBox } from './rig';

const passwordOf = (user: string) => `password-of-${user}`;

/** Starts a registry that lets only ann and bot in, and gives its host and port. */
async function startRegistry(box: DockerBox): Promise<string> {
  // The registry takes only bcrypt hashes, which the C library makes for Perl.
  const bcrypt = 'print "$ARGV[0]:", crypt($ARGV[1], q($2b$04$) . "." x 22), "\\n"';
  const lines = ['ann', 'bot'].map((user) => box.must('perl', ['-e', bcrypt, user, passwordOf(user)]));
  const config = {
    version: '0.1',
    storage: { inmemory: {} },
    http: { addr: '127.0.0.1:0' },
    auth: { htpasswd: { realm: 'test', path: box.write('htpasswd', (await Promise.all(lines)).join('')) } },
  };
  const server = box.start('docker-registry', ['serve', box.write('registry.yml', JSON.stringify(config))]);
  let log = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (chunk) => (log += chunk));
  const listening = /listening on (127\.0\.0\.1:\d+)"/;
  await vi.waitFor(() => expect(log).toMatch(listening), { timeout: 120_000 });
  return listening.exec(log)[1];
}

/** Uploads app:latest, an image without layers. */
async function pushImage(host: string) {
  const send = async (
    method: string,
    url: string | URL,
    type = 'application/octet-stream',
    body?: string,
  ) => {
    const headers = { authorization: `Basic ${btoa(`ann:${passwordOf('ann')}`)}`, 'content-type': type };
    const response = await fetch(url, { method, headers, body });
    expect(response.ok, await response.text()).toBe(true);
    return response;
  };
  const config = JSON.stringify({ architecture: 'amd64', os: 'linux' });
  const digest = `sha256:${createHash('sha256').update(config).digest('hex')}`;
  const { headers } = await send('POST', `http://${host}/v2/app/blobs/uploads/`);
  await send('PUT', `${headers.get('location')}&digest=${digest}`, undefined, config);
  const manifest = {
    schemaVersion: 2,
    mediaType: 'application/vnd.docker.distribution.manifest.v2+json',
    config: { mediaType: 'application/vnd.docker.container.image.v1+json', size: config.length, digest },
    layers: [],
  };
  await send('PUT', `http://${host}/v2/app/manifests/latest`, manifest.mediaType, JSON.stringify(manifest));
}

async function setUp() {
  const box = await DockerBox.create();
  const host = await startRegistry(box);
  await pushImage(host);
  // With an entry in its config, Docker does not look for a helper by itself, and saves plaintext.
  box.write(CONFIG, '{"auths": {"r.test": {}}}');
  const loginAs = async (user: string, input = passwordOf(user)) =>
    (await box.run('docker', ['login', host, '-u', user, '--password-stdin'], { input })).code;
  // Unlike a pull, this needs no daemon.
  const canRead = async () =>
    (await box.run('docker', ['manifest', 'inspect', '--insecure', `${host}/app`])).code === 0;
  return { box, host, loginAs, canRead };
}

const dockerTest = needs('docker', 'docker-registry');

dockerTest('Docker stays signed in through the setup and its undo', async () => {
  const { box, host, loginAs, canRead } = await setUp();
  const plaintext = btoa(`bot:${passwordOf('bot')}`);
  expect(await loginAs('bot')).toBe(0);
  expect(box.read(CONFIG)).toContain(plaintext);
  await box.must('multi', ['setup', '--docker', '--yes']);
  expect(box.read(CONFIG)).not.toContain(plaintext);
  expect(await canRead()).toBe(true);

  await box.must('docker', ['logout', host]);
  expect(await canRead()).toBe(false);
  expect(await loginAs('bot', 'wrong')).toBe(1);
  expect(await box.listed()).toEqual({});
  expect(await loginAs('bot')).toBe(0);
  expect(box.read(CONFIG)).not.toContain(plaintext);
  expect(await canRead()).toBe(true);

  await box.must('multi', ['setup', '--docker', '--undo', '--yes']);
  expect(box.dockerConfig().credsStore).toBeUndefined();
  expect(await canRead()).toBe(true);
});

dockerTest("Docker uses git's login, and docker logout never removes it", async () => {
  const { box, host, loginAs, canRead } = await setUp();
  await box.must('multi', ['setup', '--docker', '--yes']);
  expect(await canRead()).toBe(false);
  await box.fill({ [`https://ann@${host}`]: login('ann', passwordOf('ann')) });
  expect(await canRead()).toBe(true);

  for (const user of ['ann', 'bot']) {
    expect(await loginAs(user)).toBe(0);
    expect(await box.dockerGets(host)).toBe(`${user}:${passwordOf(user)}`);
    const { code, stderr } = await box.run('docker', ['logout', host]);
    expect([code, stderr.match(/git's login/g)?.length]).toEqual([0, 1]);
    expect(await box.listed()).toEqual({});
    expect(await box.gitGets(`https://${host}`)).toBe(`ann:${passwordOf('ann')}`);
  }
});
