import { fromBytes } from '@git-credential-multi/core';
import { addressOf, answer } from '@git-credential-multi/core/internal/entries';
import { needs, Sandbox } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { contents } from './fixtures';

const SITES = ['https://h.test', 'http://h.test', 'https://h.test:3000'];
const USERS = ['ann', 'a@corp.test', ''];
const PATHS = [undefined, 'acme/app.git', 'acme'];

/** What the store answers, as `git credential-store` would print it. */
function answerOf(dictionary: object, request: Record<string, string | undefined>): string {
  const { fields } = answer(addressOf(request), {}, new Map(Object.entries(dictionary)), Date.now()) ?? {};
  return fields ? `username=${fields.username}\npassword=${fields.password}\n` : '';
}

test.each([1, 2, 3])(
  'each request gets the answer of git credential-store, for the files of seed %i',
  async (seed) => {
    const box = new Sandbox();
    const password = fc.array(fc.constantFrom('a', 'ü', ':', '+', '%40', '%2540', '%FC', '%', '%00', '%20'));
    const line = fc
      .tuple(...[SITES, USERS, PATHS, ['', '/']].map((all) => fc.constantFrom(...all)), password, fc.nat())
      .map(([site, user, path, slash, parts, unique]) => {
        const url = site.replace('//', `//${encodeURIComponent(user)}:${parts.join('')}-${unique}@`);
        return `${seed % 2 ? url.replace(':3000', '%3a3000') : url}${path ? `/${path}` : ''}${slash}\n`;
      });
    const lines = fc.sample(fc.noBias(line), { seed, numRuns: 24 });
    box.write('.git-credentials', lines.slice(0, 12).join(''));
    box.write('.config/git/credentials', lines.slice(12).join(''));
    await box.must('multi', ['import', '--yes']);
    await box.must('multi', ['export', '--format', 'git-credentials', 'exported']);
    const dictionary = await contents(box);

    const requests = SITES.flatMap((site) => {
      const [protocol, host] = site.split('://');
      return [undefined, ...USERS].flatMap((username) =>
        PATHS.map((path) => ({ protocol, host, username, path })),
      );
    });
    const script = requests.map((request) => {
      const fields = Object.entries(request).flatMap(([name, value]) =>
        value === undefined ? [] : `${name}=${value}`,
      );
      return `printf '%s\\n' ${fields.join(' ')} | git credential-store "$@" get; echo --`;
    });
    const ours = requests.map((request) => `${answerOf(dictionary, request)}--\n`).join('');
    expect(ours.match(/password=/g)?.length).toBeGreaterThan(15);
    expect(ours).toBe(await box.must('sh', ['-c', script.join('\n')]));
    expect(ours).toBe(await box.must('sh', ['-c', script.join('\n'), 'sh', '--file', 'exported']));
  },
);

needs('curl')('each host of a netrc file gets the login that curl sends', async () => {
  const box = new Sandbox();
  const server = createServer((request, response) => response.end(request.headers.authorization ?? ''));
  await new Promise<void>((done) => server.listen(0, '127.0.0.1', done));
  onTestFinished(() => void server.close());
  const blocks = [
    'machine HOST login ann password "two words"',
    'machine HOST login ann password ab#cd',
    'machine HOST login ann password "a\\"b\\\\c\\td"',
    "machine HOST login a@corp.test password 'a\\b%40'",
    'machine HOST login ann password grün£=1 # a note',
    '# a comment\r\nmachine HOST\r\n\tpassword p\r\n\r\n\tlogin ann\r',
    'MACHINE HOST LOGIN ann PASSWORD p account a',
    'machine HOST login ann password first\nmachine HOST login bob password second',
    'machine HOST\n  other value\n  login ann password p',
    'machine HOST login ann api api.test password two words',
    'machine HOST login ghp_0123456789abcdefghij',
  ];
  box.write('.netrc', blocks.map((block, i) => `${block.replaceAll('HOST', `H${i}.test`)}\n`).join(''));
  await box.must('multi', ['import', '.netrc']);
  const dictionary = await contents(box);

  const loopback = `::127.0.0.1:${(server.address() as AddressInfo).port}`;
  for (const host of blocks.map((_, i) => `h${i}.test`)) {
    const header = await box.must('curl', ['-sS', '--netrc', '--connect-to', loopback, `http://${host}/`]);
    const [username, ...password] = fromBytes(Buffer.from(header.replace('Basic ', ''), 'base64')).split(':');
    expect(answerOf(dictionary, { protocol: 'https', host })).toBe(
      `username=${username}\npassword=${password.join(':')}\n`,
    );
  }
});
