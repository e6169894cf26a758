// Wherever git reaches a server, the helper's own requests do too.
import { freePort, needs } from '@git-credential-multi/testing';
import { createHash, X509Certificate } from 'node:crypto';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { once } from 'node:events';
import { expect, vi } from 'vitest';
import { fixIn, sh } from '../commands/pasting';
import { ourLines, Server } from './provider';
import { listen, SignInBox } from './rig';

const test = needs('openssl', 'tinyproxy', 'microsocks');
const OK = { code: 0, stderr: '' };

/** An expired sign-in at a server with a private authority, of which git's config says nothing yet. */
async function expiredOverTls() {
  const box = await new SignInBox().use();
  const tls = await box.certify('IP:127.0.0.1');
  const server = await Server.start(box, {
    ...tls,
    ca: box.read('ca.pem'),
    requestCert: true,
    rejectUnauthorized: false,
  });
  box.env.GIT_SSL_CAINFO = box.path('ca.pem');
  await server.signInLongAgo(box);
  return { box, server };
}

async function listening(port: number) {
  await vi.waitFor(async () => void (await once(connect(port, '127.0.0.1').end(), 'connect')), {
    timeout: 60_000,
  });
}

async function startProxy(box: SignInBox, more = '') {
  const port = await freePort();
  const config = `Listen 127.0.0.1\nPort ${port}\nLogFile "${box.write('log', '')}"\n${more}\n`;
  box.start('tinyproxy', ['-d', '-c', box.write('tinyproxy.conf', config)]);
  await listening(port);
  return { host: `127.0.0.1:${port}`, tunnels: () => box.read('log').split('): CONNECT ').length - 1 };
}

test("signing in and refreshing go by git's proxy and trust git's authority", async () => {
  const box = await new SignInBox().use();
  const server = await Server.start(box, await box.certify('IP:127.0.0.1'));
  const { host, tunnels } = await startProxy(box, 'BasicAuth ann proxy-secret');
  const attempt = async (env = {}) =>
    (await box.multi(`login ${server.url} --client-id app`, { env })).stderr;

  expect(await attempt({ https_proxy: host })).toMatch(/^multi: the proxy .* refused .* with 407; .*\n$/);
  expect(await attempt({ ALL_PROXY: `ftp://ann:proxy-secret@${host}` })).toMatch(
    /^multi: git's http.proxy is not[^@]*$/,
  );
  await box.config('http.proxy', `http://ann:proxy%2Dsecret@${host}`);
  const unverified = await attempt({ GIT_SSL_NO_VERIFY: '1' });
  expect(unverified).toContain("cannot follow git's http.sslVerify=false");
  await sh(box, fixIn(unverified).replace('FILE', "'~/ca.pem'"));

  await server.signInLongAgo(box);
  const before = tunnels();
  expect((await box.multi(['token', server.url])).code).toBe(0);
  expect([server.refreshes, tunnels()]).toEqual([1, before + 1]);
  expect(await box.fetch(server.url)).toMatchObject(OK);
  const direct = tunnels();
  const env = { no_proxy: 'other.test, 127.0.0.0/8' };
  expect((await box.multi(`logout ${server.url}`, { env })).stdout).toContain('Revoked');
  expect(tunnels()).toBe(direct);
});

test("a remote's own proxy is used, with the password that git's helpers have", async () => {
  const { box, server } = await expiredOverTls();
  const { host, tunnels } = await startProxy(box, 'BasicAuth pia proxy-secret');
  await sh(
    box,
    `git init -q work; cd work; git remote add up ${server.url}; git config remote.up.proxy pia@${host}`,
  );
  const { stderr } = await box.multi('token', { cwd: 'work' });
  await box.must('sh', ['-c', `${fixIn(stderr)} --password-stdin`], { input: 'proxy-secret' });
  const before = tunnels();
  expect((await box.multi('token', { cwd: 'work' })).code).toBe(0);
  expect([server.refreshes, tunnels()]).toEqual([1, before + 1]);
  expect(await box.fetch('up', { cwd: 'work' })).toMatchObject(OK);
});

test('a SOCKS proxy is used, with its password', async () => {
  const { box, server } = await expiredOverTls();
  const port = await freePort();
  box.start('microsocks', ['-i', '127.0.0.1', '-p', String(port), '-u', 'pia', '-P', 'se/cret']);
  await listening(port);
  await box.config('http.proxy', `socks5h://pia:wrong@127.0.0.1:${port}`);
  expect((await box.multi(['token', server.url])).stderr).toContain('through the proxy');
  await box.config('http.proxy', `socks5h://pia:se%2Fcret@127.0.0.1:${port}`);
  expect(await box.fetch(server.url)).toMatchObject(OK);
});

test('plain http goes to a proxy as a whole URL, and http.curloptResolve names an address', async () => {
  const box = await new SignInBox().use();
  await box.sshKey();
  const seen = [];
  const port = await listen(
    createServer(({ url, headers }, response) => {
      seen.push(url.startsWith('/') ? `${headers.host} directly` : url);
      response.end(JSON.stringify({ version: '1.25.0', login: 'ann' }));
    }),
  );
  const login = (env = {}) =>
    box.multi(`login http://git.test:${port} --forge gitea`, { input: 'token', env });
  expect(await login({ http_proxy: `127.0.0.1:${port}` })).toMatchObject(OK);
  expect(seen.at(-1)).toBe(`http://git.test:${port}/api/v1/user`);
  await box.config('http.curloptResolve', `git.test:${port}:127.0.0.1`);
  expect(await login()).toMatchObject(OK);
  expect(seen.at(-1)).toBe(`git.test:${port} directly`);
});

test("an authority and headers for the repository's path count for the refresh", async () => {
  const { box, server } = await expiredOverTls();
  delete box.env.GIT_SSL_CAINFO;
  const seen = new Map();
  server.gateway = ({ url, headers }) =>
    void seen.set(url.split('?')[0], [headers['x-gate'], headers['x-old']]);
  box.write(
    '.gitconfig',
    `${box.read('.gitconfig')}[http]\nextraHeader = X-Old: 1\nextraHeader =\nextraHeader = X-Gate: a
    [http "${server.url}"]\nsslCAInfo = ~/ca.pem\nextraHeader = X-Gate: b\n[http]\nextraHeader = X-Gate: c\n`,
  );
  expect(await box.fetch(server.url)).toMatchObject(OK);
  expect(seen.get('/token')).toEqual(seen.get('/app.git/info/refs'));
  expect(seen.get('/token')).toEqual(['a, b', undefined]);
});

test("a sign-in server on another host gets none of the repository's headers", async () => {
  const box = await new SignInBox().use();
  const server = await Server.start(box);
  const other = `http://127.0.0.1:${await listen(createServer((_, response) => response.writeHead(404).end()))}`;
  await box.config(`http.${other}.extraHeader`, 'X-Gate: secret');
  const seen = [];
  server.gateway = ({ headers }) => void seen.push(headers['x-gate']);
  const words = `${other} --client-id app --issuer ${server.origin}`;
  expect((await box.login(words, server.consenting('ann'))).code).toBe(0);
  expect([...new Set(seen)]).toEqual([undefined]);
});

for (const [kind, settings] of Object.entries({
  'in PEM': { sslCert: '~/server.pem', sslKey: '~/server.key' },
  'in PKCS #12, with a saved password': { sslCert: '~/me.p12', sslCertPasswordProtected: 'true' },
})) {
  test(`a client certificate ${kind} is shown`, async () => {
    const { box, server } = await expiredOverTls();
    server.gateway = ({ socket }, response) => !socket.authorized && !!response.writeHead(403).end();
    await sh(
      box,
      'openssl pkcs12 -export -in server.pem -inkey server.key -out me.p12 -passout pass:cert-secret',
    );
    await box.helper(['store'], {
      protocol: 'cert',
      host: '',
      username: '',
      path: box.path('me.p12'),
      password: 'cert-secret',
    });
    expect((await box.multi(['token', server.url])).stderr).toContain('status 403');
    for (const [name, value] of Object.entries(settings)) await box.config(`http.${name}`, value);
    expect(await box.multi(['token', server.url])).toMatchObject(OK);
  });
}

test("a pinned key is held to, and under schannel git's file of authorities is not read", async () => {
  const { box, server } = await expiredOverTls();
  const key = new X509Certificate(box.read('server.pem')).publicKey.export({ type: 'spki', format: 'der' });
  const pin = (bytes) => `sha256//${createHash('sha256').update(bytes).digest('base64')}`;
  await box.config('http.pinnedPubkey', pin('another key'));
  expect((await box.multi(['token', server.url])).stderr).toContain('http.pinnedPubkey');
  await box.config('http.pinnedPubkey', `${pin('another key')};${pin(key)}`);

  const env = { GIT_SSL_CAINFO: undefined, SSL_CERT_FILE: box.path('ca.pem') };
  await box.config('http.sslCAInfo', '%(prefix)/no-such.crt');
  expect((await box.multi(['token', server.url], { env })).stderr).toMatch(/authorities in .*no-such.crt/);
  await box.config('http.sslBackend', 'schannel');
  expect(await box.multi(['token', server.url], { env })).toMatchObject(OK);
});

test("a refresh trusts NODE_EXTRA_CA_CERTS, though the helper's Node starts without it", async () => {
  const { box, server } = await expiredOverTls();
  delete box.env.GIT_SSL_CAINFO;
  box.env.NODE_EXTRA_CA_CERTS = box.path('ca.pem');
  const { stdout } = await box.run('git', ['credential', 'fill'], { input: `url=${server.url}\n` });
  expect(stdout).toMatch(/^password=.+/m);
});

test('%(prefix)/ in a path is where git is installed', async () => {
  const { box, server } = await expiredOverTls();
  delete box.env.GIT_SSL_CAINFO;
  await box.config('http.sslCAInfo', `%(prefix)/${'../'.repeat(12)}${box.path('ca.pem')}`);
  expect(await box.fetch(server.url)).toMatchObject(OK);
});

test('a setting that cannot be followed is named, with a way past it that works', async () => {
  const { box, server } = await expiredOverTls();
  await box.config('http.cookieFile', box.write('cookies', '127.0.0.1\tFALSE\t/\tTRUE\t0\tgate\topen\n'));
  server.gateway = ({ headers }, response) =>
    headers.cookie !== 'gate=open' && !!response.writeHead(302, { location: '/gate' }).end();
  const [line] = ourLines((await box.fetch(server.url)).stderr);
  expect(line).toContain("cannot follow git's http.cookieFile");
  await box.must('sh', ['-c', `${fixIn(line)} -u ann`], { input: 'by-hand' });
  expect(await box.gitGets(server.url)).toBe('ann:by-hand');
});
