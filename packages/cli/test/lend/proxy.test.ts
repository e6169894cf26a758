// The proxy between a bare client and a server that misbehaves. The clock is fake, so no deadline passes by itself.
import fc from 'fast-check';
import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Forwarder } from '../../src/serve/lend/forward';
import { LIMITS, proxyServer } from '../../src/serve/lend/proxy-server';
import { formsOf, stopAt } from '../../src/serve/lend/secret-forms';
import { listen } from '../sign-in/rig';
import { rawRequest, receivedBy } from './rig';

const SECRET = 'the-token/of+the-lender';
const BASIC = btoa(`ann:${SECRET}`);
const PASSWORD = 'password-of-the-loan';
const REFS = '/info/refs?service=git-upload-pack';
const AS_GIT = { 'content-type': 'application/x-git-upload-pack-advertisement' };

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

async function startProxy() {
  const answerAsGit = (_, response) => response.writeHead(200, AS_GIT).end('refs of app');
  const forge = { answer: answerAsGit, requests: [] };
  const upstream = createServer((request, response) => {
    forge.requests.push(request);
    forge.answer(request, response);
  });
  const host = `127.0.0.1:${await listen(upstream)}`;
  const origin = `http://${host}`;
  const forwarder = new Forwarder(
    async (_lent, _path, { wwwauth }) => ({
      fields: wwwauth?.includes('Bearer')
        ? { authtype: 'Bearer', credential: SECRET }
        : { username: 'ann', password: SECRET },
      seen: [],
    }),
    new Map([[`${origin}/acme/app`, { tls: {}, headers: {}, unfollowed: [] }]]),
  );
  const lent = [
    { origin, path: ['acme', 'app'], isOrganisation: false, written: '' },
    { origin, path: ['team'], isOrganisation: true, written: '' },
  ];
  const log = new EventEmitter();
  const server = proxyServer({
    terms: { lent, readOnly: false },
    password: PASSWORD,
    forwarder,
    log: (line) => log.emit('line', line),
  });
  const port = await listen(server);
  const head = (line = `GET /acme/app${REFS}`, headers = [`Authorization: Bearer ${PASSWORD}`]) =>
    [
      `${line.replace(' ', ` /${host}`)} HTTP/1.1`,
      'Host: proxy',
      'Connection: close',
      ...headers,
      '',
      '',
    ].join('\r\n');
  const ask = (line?: string, headers?: string[]) => rawRequest(port, head(line, headers));
  return {
    forge,
    upstream,
    host,
    head,
    ask,
    nextLine: async () => (await once(log, 'line'))[0],
    /** A connection that the proxy has accepted. */
    async open(bytes = '') {
      const socket = connect(port, '127.0.0.1');
      const received = receivedBy(socket);
      socket.write(bytes);
      await once(server, 'connection');
      return { socket, received };
    },
    async expectLoanGoesOn() {
      forge.answer = answerAsGit;
      expect(await ask()).toMatch(/^HTTP\/1.1 200 .*refs of app/s);
    },
  };
}

const refusal = (status: number) => new RegExp(`^HTTP/1.1 ${status} .*\r\nmulti lend: [^\n]+\n`, 's');

describe('a client', () => {
  test.each([[[]], [['Authorization: Bearer wrong']], [[`Authorization: Bearer ${PASSWORD.toUpperCase()}`]]])(
    'gets nothing with %j',
    async (headers) => {
      const { ask, forge, expectLoanGoesOn } = await startProxy();
      const reply = await ask(undefined, headers);
      expect(reply).toMatch(refusal(403));
      expect(await ask(`GET /not/lent${REFS}`, headers)).toBe(reply);
      expect(forge.requests).toEqual([]);
      await expectLoanGoesOn();
    },
  );

  test('is refused for oversized headers, an odd path or no HTTP at all', async () => {
    const { ask, open, forge, expectLoanGoesOn } = await startProxy();
    expect(await ask(undefined, [`Cookie: ${'x'.repeat(20_000)}`])).toMatch(refusal(431));
    expect(await ask(`GET /acme/app/../other${REFS}`)).toMatch(refusal(400));
    expect(await (await open('\x16\x03\x01 hello')).received).toMatch(refusal(400));
    expect(forge.requests).toEqual([]);
    await expectLoanGoesOn();
  });

  test('that never finishes its request is sent away', async () => {
    const { open, expectLoanGoesOn } = await startProxy();
    const { received } = await open('GET / HT');
    vi.advanceTimersByTime(LIMITS.strangerSeconds * 1000);
    expect(await received).toMatch(refusal(408));
    await expectLoanGoesOn();
  });

  test("without the password cannot use up the guest's connections, or end a transfer", async () => {
    const { open, ask, forge, upstream, expectLoanGoesOn } = await startProxy();
    forge.answer = () => undefined;
    const transfer = ask();
    const [, response] = await once(upstream, 'request');

    const strangers = [];
    for (let n = 0; n < LIMITS.strangers + LIMITS.guests; n++) strangers.push(await open());
    await expectLoanGoesOn();
    expect(await strangers[0].received).toMatch(refusal(503));
    response.writeHead(200, AS_GIT).end('late refs');
    expect(await transfer).toContain('late refs');
  });

  test('with the password gets a limited number of connections, and gets them back', async () => {
    const { open, head, ask, forge, upstream, nextLine, expectLoanGoesOn } = await startProxy();
    forge.answer = () => undefined;
    const guests = [];
    for (let n = 0; n < LIMITS.guests; n++)
      guests.push((await Promise.all([open(head()), once(upstream, 'request')]))[0]);
    expect(await ask()).toMatch(refusal(503));
    guests[0].socket.destroy();
    await nextLine();
    await expectLoanGoesOn();
  });

  test.each(['vanishes', 'stalls'])('that %s in a push ends its own request to the server', async (way) => {
    const { open, head, forge, upstream, nextLine, expectLoanGoesOn } = await startProxy();
    forge.answer = () => undefined;
    const headers = [`Authorization: Bearer ${PASSWORD}`, 'Transfer-Encoding: chunked'];
    const [{ socket, received }, [request]] = await Promise.all([
      open(`${head('POST /acme/app/git-receive-pack', headers)}4\r\nPACK\r\n`),
      once(upstream, 'request'),
    ]);
    const ended = Promise.all([once(request, 'error'), nextLine()]);
    if (way === 'vanishes') socket.resetAndDestroy();
    else vi.advanceTimersByTime(LIMITS.idleSeconds * 1000);
    expect((await ended)[1]).toContain(way === 'vanishes' ? 'has gone' : 'nothing was sent');
    if (way === 'stalls') expect(await received).toContain('\x03multi lend: nothing was sent');
    await expectLoanGoesOn();
  });

  test('may take any time while its data moves', async () => {
    const { open, head, forge, upstream } = await startProxy();
    forge.answer = () => undefined;
    const [{ socket, received }, [, response]] = await Promise.all([open(head()), once(upstream, 'request')]);
    response.writeHead(200, AS_GIT);
    let seen = '';
    socket.on('data', (chunk) => (seen += chunk));
    for (const letter of 'XYZ') {
      vi.advanceTimersByTime(LIMITS.idleSeconds * 900);
      response.write(letter.repeat(100));
      while (!seen.includes(letter)) await once(socket, 'data');
    }
    response.end('the end');
    expect(await received).toMatch(/the end\r\n0\r\n\r\n$/);
  });

  test('cannot send the server headers of its own', async () => {
    const { ask, forge } = await startProxy();
    await ask(undefined, [
      `Authorization: Bearer ${PASSWORD}`,
      'Git-Protocol: version=2',
      'Sudo: root',
      'Cookie: a=b',
    ]);
    const { headers } = forge.requests[0];
    expect(headers).toMatchObject({ authorization: `Basic ${BASIC}`, 'git-protocol': 'version=2' });
    expect(JSON.stringify(headers)).not.toMatch(/sudo|cookie|password-of/);
  });

  test('cannot post to a page of an organisation that has not answered as a repository', async () => {
    const { ask, forge } = await startProxy();
    expect(await ask('POST /team/settings/git-upload-pack')).toContain('ERR multi lend: ');
    expect(forge.requests).toEqual([]);
  });
});

describe('a server that repeats the login', () => {
  test.each([
    ['an error page', 500, { 'content-type': 'text/plain' }, BASIC, 502],
    ['a page that is not git', 200, { 'content-type': 'text/html' }, BASIC, 502],
    ['a challenge', 401, { 'www-authenticate': `Basic realm="${BASIC}"` }, '', 403],
    ['a header', 200, { ...AS_GIT, 'set-cookie': BASIC, etag: SECRET }, 'refs', 200],
    ['a redirect', 302, { location: `/login?${BASIC}` }, '', 502],
    ["git's protocol", 200, AS_GIT, `ERR ${SECRET} has expired`, 502],
    ["git's protocol, as it was sent", 200, AS_GIT, `ERR Basic ${BASIC}`, 502],
    ['a compressed reply', 200, { ...AS_GIT, 'content-encoding': 'gzip' }, 'anything', 502],
  ])('in %s does not give it to the guest', async (_, status, headers, body, expected) => {
    const { ask, forge, expectLoanGoesOn } = await startProxy();
    forge.answer = (_, response) => response.writeHead(status, headers).end(body);
    const reply = await ask();
    expect(reply).toMatch(new RegExp(`^HTTP/1.1 ${expected} `));
    for (const form of [SECRET, BASIC]) expect(reply).not.toContain(form);
    expect(forge.requests).toHaveLength(1);
    await expectLoanGoesOn();
  });

  test('is cut off before the first byte of the secret, wherever the chunks end', async () => {
    const filler = fc.stringMatching(/^[0-9 ]{0,90}$/, { size: 'max' });
    const form = fc.constantFrom('', SECRET, encodeURIComponent(SECRET));
    const sizes = fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1 });
    await fc.assert(
      fc.asyncProperty(filler, form, filler, sizes, async (before, secret, after, lengths) => {
        const whole = Buffer.from(before + secret + after);
        const chunks = [];
        for (let at = 0; at < whole.length; at += chunks.at(-1).length)
          chunks.push(whole.subarray(at, at + lengths[chunks.length % lengths.length]));
        let passed = '';
        const checked = stopAt(formsOf([SECRET]), new Error('found')).on(
          'data',
          (chunk) => (passed += chunk),
        );
        const [{ status }] = await Promise.allSettled([
          pipeline(Readable.from(chunks), checked),
          once(checked, 'end'),
        ]);
        expect(status).toBe(secret ? 'rejected' : 'fulfilled');
        expect(passed).toBe(secret ? before.slice(0, passed.length) : before + after);
      }),
    );
  });
});

test('a server that asks for Bearer gets the login in that form', async () => {
  const { ask, forge } = await startProxy();
  forge.answer = ({ headers }, response) =>
    headers.authorization === `Bearer ${SECRET}`
      ? response.writeHead(200, AS_GIT).end('refs')
      : response.writeHead(401, { 'www-authenticate': 'Bearer' }).end();
  for (const requests of [2, 3]) {
    expect(await ask()).toMatch(/^HTTP\/1.1 200 /);
    expect(forge.requests).toHaveLength(requests);
  }
});

test('of all redirects, the guest gets only the one that adds .git, and the proxy follows none', async () => {
  const { ask, forge, host } = await startProxy();
  const redirected = (location: string) => {
    forge.answer = (_, response) => response.writeHead(301, { location: location + REFS }).end();
    return ask();
  };
  expect(await redirected(`http://${host}/acme/app.git`)).toContain(
    `location: /${host}/acme/app.git${REFS}\r\n`,
  );
  for (const location of ['/acme/app-sdk.git', '/acme/app', `https://${host}/acme/app.git`])
    expect(await redirected(location)).toMatch(refusal(502));
  expect(forge.requests).toHaveLength(4);
});
