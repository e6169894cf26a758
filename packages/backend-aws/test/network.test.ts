import { needs } from '@git-credential-multi/testing';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { expect, onTestFinished, vi } from 'vitest';
import {
  ANN,
  expectFailure,
  keys,
  listen,
  machineRoles,
  NAME,
  NO_KEYS,
  role,
  setUp,
  sso,
  ssoSession,
  stubEnv,
} from './setup';

const test = needs('openssl', 'tinyproxy');
const PASSWORD = 'proxy-secret';

/** AWS behind a certificate of a private CA, and a tinyproxy that wants a password. */
async function setUpCompany() {
  const world = await setUp();
  const { server, box, account } = world;
  account.edit(NAME, JSON.stringify(ANN));
  const make = 'openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes';
  await box.must('sh', [
    '-ec',
    `for ca in ca other; do ${make} -subj /CN=$ca -keyout $ca.key -out $ca.pem; done
    ${make} -subj /CN=aws -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -keyout aws.key -out aws.pem`,
  ]);
  // One call a connection, so that the proxy's log counts calls.
  const front = createTlsServer({ key: box.read('aws.key'), cert: box.read('aws.pem') }, (socket) => {
    const back = connect(Number(new URL(server.url).port), '127.0.0.1');
    socket
      .on('error', () => back.destroy())
      .pipe(back)
      .on('error', () => socket.destroy());
    back.on('data', (reply) => socket.write(String(reply).replace('keep-alive', 'close')));
  });
  const aws = `127.0.0.1:${await listen(front)}`;

  const spare = createServer();
  const port = await listen(spare);
  await new Promise((done) => spare.close(done));
  const config = `Listen 127.0.0.1\nPort ${port}\nBasicAuth ann ${PASSWORD}\nLogFile "${box.write('log', '')}"\n`;
  box.start('tinyproxy', ['-d', '-c', box.write('tinyproxy.conf', config)]);
  await vi.waitFor(() => expect(box.read('log')).toContain('Accepting connections'), { timeout: 60_000 });

  const env = {
    AWS_ENDPOINT_URL: `https://${aws}`,
    AWS_CA_BUNDLE: box.path('ca.pem'),
    HTTPS_PROXY: `http://ann:${PASSWORD.replace('-', '%2D')}@127.0.0.1:${port}`,
  };
  Object.assign(box.env, env);
  stubEnv(env);
  const proxied = () =>
    [...box.read('log').matchAll(/Request \(.*?\): (\S+ \S+)/g)].map(([, request]) => request);
  return { ...world, env, port, proxied, tunnel: `CONNECT ${aws}` };
}

test('every call and sign-in goes through the proxy, but not for the role of the machine', async () => {
  const { server, box, open, env, proxied, tunnel } = await setUpCompany();
  const { container, instance } = await machineRoles();
  const profiles = {
    role: `${role('AKIATEST')}source_profile=sso\n`,
    web: `${role('AKIATEST')}web_identity_token_file=${box.write('token', 'dummy')}\n`,
    sso: sso('corp'),
    container: `${role('AKIATEST')}credential_source=EcsContainer\n`,
    machine: '',
  };
  const sections = Object.entries(profiles).map(
    ([name, text]) => `[profile ${name}]\nca_bundle=~/ca.pem\n${text}`,
  );
  box.write('.aws/config', sections.join('') + ssoSession(box, 'corp'));
  stubEnv({ ...instance, AWS_CA_BUNDLE: undefined, HTTP_PROXY: env.HTTPS_PROXY });
  await open({ profile: 'machine' }).read('h.test');
  stubEnv(container);
  for (const profile of Object.keys(profiles)) await open({ profile }).read('h.test');
  expect(new Set(server.calls.map(({ action, accessKey }) => `${action} ${accessKey}`))).toEqual(
    new Set([
      ...['AKIAINSTANCE', 'AKIACONTAINER', 'AKIATEST'].map((key) => `GetSecretValue ${key}`),
      ...[
        'AssumeRole AKIATEST',
        'AssumeRole AKIACONTAINER',
        'AssumeRoleWithWebIdentity ',
        'GetRoleCredentials ',
      ],
    ]),
  );
  expect(proxied()).toEqual(server.calls.map(() => tunnel));
});

test('the helper takes the variables, and the agent keeps apart callers that differ in them', async () => {
  const { box, env, proxied, tunnel } = await setUpCompany();
  onTestFinished(async () => void (await box.run('multi', ['agent:stop'])));
  const get = async (own) =>
    (await box.helper(['--backend', 'aws', '--agent', 'get'], {}, { env: own })).reply;
  expect(await get({ no_proxy: '127.0.0.1' })).toEqual(ANN);
  expect(proxied()).toEqual([]);
  expect(await get({})).toEqual(ANN);
  expect(await get({ https_proxy: env.HTTPS_PROXY.replace('http://', '') })).toEqual(ANN);
  expect(proxied()).toEqual([tunnel, tunnel]);
});

test('the helper trusts NODE_EXTRA_CA_CERTS, though Node starts without it', async () => {
  const { box, helper } = await setUpCompany();
  onTestFinished(async () => void (await box.run('multi', ['agent:stop'])));
  const untrusted = { AWS_CA_BUNDLE: undefined };
  const trusted = { ...untrusted, NODE_EXTRA_CA_CERTS: box.path('ca.pem') };
  expect((await helper('--no-agent get', {}, untrusted)).stderr).toContain('not trusted');
  expect((await helper('--no-agent get', {}, trusted)).reply).toEqual(ANN);
  expect((await helper('--no-agent get', {}, { ...trusted, HTTPS_PROXY: undefined })).reply).toEqual(ANN);
  expect((await helper('--agent get', {}, trusted)).reply).toEqual(ANN);
});

test("a failure names its cause, in a sign-in too, and never the proxy's password", async () => {
  const { server, box, open, helper, env, port } = await setUpCompany();
  const sections = `[profile keys]\nca_bundle=~/ca.pem\n${keys('AKIATEST')}[profile sso]\n${sso('corp')}`;
  box.write('.aws/config', sections + ssoSession(box, 'corp'));
  // Nothing proves that a proxy's own words come from AWS.
  const body = '{"__type":"ResourceNotFoundException"}';
  const liar = createHttpServer().on('connect', (_, socket) =>
    socket.end(`HTTP/1.1 400 No\r\nContent-Length: ${body.length}\r\n\r\n${body}`),
  );
  const cases = [
    [{ HTTPS_PROXY: `http://bob:${PASSWORD}@127.0.0.1:${port}` }, 'through the proxy (HTTP 40'],
    [{ HTTPS_PROXY: `http://127.0.0.1:${await listen(liar)}` }, 'through the proxy (HTTP 400)'],
    [{ HTTPS_PROXY: `socks5://ann:${PASSWORD}@127.0.0.1:${port}` }, 'HTTPS_PROXY is not valid'],
    [{ HTTPS_PROXY: `http://127.0.0.1:${port}/${PASSWORD}@127.0.0.1` }, 'HTTPS_PROXY is not valid'],
    [{ AWS_CA_BUNDLE: box.path('other.pem') }, 'the certificate is not trusted'],
    [{ AWS_CA_BUNDLE: box.path('other.pem'), HTTPS_PROXY: undefined }, 'the certificate is not trusted'],
    [{ AWS_CA_BUNDLE: box.path('gone.pem') }, 'gone.pem: it does not exist'],
  ] as const;
  for (const [own, words] of cases) {
    stubEnv({ ...env, ...own });
    for (const profile of ['keys', 'sso']) {
      const { message } = await open({ profile })
        .read('h.test')
        .catch((error) => error);
      expect(message).toContain(words);
      expect(message).not.toContain(PASSWORD);
    }
  }
  expect(server.calls).toEqual([]);
  expectFailure(
    await helper('--profile sso get', {}, { ...NO_KEYS, AWS_CA_BUNDLE: undefined }),
    'not trusted',
  );
  const { reply, stderr } = await helper('get', {}, { DEBUG: '*', MULTI_TRACE: '1' });
  expect(reply).toEqual(ANN);
  expect(stderr).not.toMatch(new RegExp(`proxy.{1,3}secret|${btoa(`ann:${PASSWORD}`)}`));
});
