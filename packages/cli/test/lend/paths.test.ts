// Which URLs the guest's git sends to the proxy, and which of those the proxy lets through.
import { Sandbox } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { posix } from 'node:path';
import { describe, expect, test } from 'vitest';
import { admit, endpointOf } from '../../src/serve/lend/admit';
import { proxySettings, variablesFor } from '../../src/serve/lend/guest-config';
import { urlOf } from '../../src/serve/lend/lent';

const REFS = '/info/refs?service=git-upload-pack';

function lentAt(path: string, origin = 'https://h.test') {
  const segments = path.replace(/\/$/, '').split('/');
  return { origin, path: segments, isOrganisation: path.endsWith('/'), written: `${origin}/${path}` };
}

const LENT = [
  lentAt('acme/app'),
  lentAt('team/'),
  lentAt('big/group/'),
  lentAt('b/c.git', 'https://b.test:8443'),
];

/** Where the proxy would send a request, or the status of its refusal. */
function outcome(method: string, target: string, readOnly = false) {
  const result = admit({ lent: LENT, readOnly }, method, target);
  return 'why' in result ? result.status : urlOf({ ...result.lent, path: result.path }) + endpointOf(result);
}

describe('the path check', () => {
  test.each([
    'h.test/acme/app',
    'h.test/acme/app.git',
    'h.test/team/any.git',
    'h.test/team/My%20Project/_git/caf%C3%A9',
    'h.test/big/group/sub/app',
    'b.test:8443/b/c',
  ])('lets %s through', (repository) => {
    expect(outcome('GET', `/${repository}${REFS}`, true)).toBe(`https://${repository}${REFS}`);
    expect(outcome('POST', `/${repository}/git-receive-pack`)).toBe(`https://${repository}/git-receive-pack`);
    expect(outcome('POST', `/${repository}/git-receive-pack`, true)).toBe(403);
    expect(outcome('GET', `/${repository}/info/refs?service=git-receive-pack`, true)).toBe(403);
  });

  test.each([
    ...[
      'acme/app-sdk',
      'acme/apps',
      'acme/app.wiki.git',
      'acme/app.git.git',
      'acme/app/sub',
      'acme/App',
      'acme',
    ],
    ...['team', 'team.git', 'teams/app', 'big/other', 'big/group-2/app', 'b/c'],
  ])('refuses %s, which is not lent', (path) => {
    expect(outcome('GET', `/h.test/${path}${REFS}`)).toBe(403);
  });

  test.each([
    '..',
    '.',
    '',
    '%2e%2e',
    '%252e%252e',
    '..;',
    'a%2Fb',
    'a%5Cb',
    'a\\b',
    '..%20',
    '%00',
    '%',
    '%EF%BC%8E',
    'a#',
  ])('refuses the ambiguous segment "%s"', (segment) =>
    expect(outcome('GET', `/h.test/team/${segment}/app${REFS}`)).toBe(400),
  );

  test.each([
    ['GET', '/h.test/acme/app/info/refs'],
    ['GET', `/h.test/acme/app${REFS}&service=git-receive-pack`],
    ['GET', '/h.test/acme/app/HEAD'],
    ['GET', '/h.test/api/v1/user'],
    ['GET', `https://h.test/acme/app${REFS}`],
    ['GET', `/b.test/b/c${REFS}`],
    ['POST', '/h.test/acme/app/git-upload-archive'],
    ['POST', '/h.test/acme/app/git-upload-pack?x=1'],
    ['POST', '/h.test/acme/app.git/info/lfs/objects/batch'],
    ['DELETE', '/h.test/acme/app/git-upload-pack'],
  ])('refuses %s %s', (method, target) => expect(outcome(method, target)).toBe(403));

  /** The ways in which some server reads a path. */
  const READINGS: ((path: string) => string)[] = [
    (path) => path.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16))),
    (path) => Buffer.from(path, 'latin1').toString().normalize('NFKC'),
    (path) => path.replaceAll('\\', '/'),
    (path) => path.replace(/;[^/]*/g, ''),
    (path) => path.replace(/[\0?#].*/s, ''),
    (path) => path.replace(/ +(?=\/|$)|(?<=\/) +/g, ''),
    (path) => path.replace(/(?<=[^/.])\.+(?=\/|$)/g, ''),
    (path) => posix.normalize(path),
  ];

  test('whatever passes is a lent repository, however the server reads its path', () => {
    const piece = fc.oneof(
      { weight: 4, arbitrary: fc.constantFrom('/app', '/sub', '.git', '-sdk', '/acme', '/team', '%61') },
      {
        weight: 2,
        arbitrary: fc.constantFrom(
          '/..',
          '/%2e%2E',
          '/%252e%252e',
          '/..;',
          '/..%20',
          '/%EF%BC%8E%EF%BC%8E',
          '/%E2%80%A5',
        ),
      },
      fc.constantFrom(
        '/',
        '.',
        '%2f..%2f..',
        '%5c..%5c..',
        '\\..',
        '%00',
        '%20',
        '?',
        '%3f',
        '#',
        '%23',
        '%',
      ),
      fc.string({ unit: 'binary', maxLength: 2 }),
    );
    const start = fc.constantFrom('/acme/app', '/acme', '/team', '/team', '/big/group');
    const path = fc
      .tuple(start, fc.array(piece, { maxLength: 3 }))
      .map(([first, rest]) => first + rest.join(''));
    const endpoint = fc.constantFrom(
      ['GET', REFS],
      ['GET', '/info/refs?service=git-receive-pack'],
      ['POST', '/git-upload-pack'],
      ['POST', '/git-receive-pack'],
    );
    const requests = fc.array(fc.tuple(path, endpoint, fc.boolean()), { minLength: 20, maxLength: 20 });
    const seen = { passed: 0, refused: 0 };
    fc.assert(
      fc.property(requests, fc.shuffledSubarray(READINGS), (all, readings) => {
        for (const [path, [method, ending], readOnly] of all) {
          const sent = outcome(method, `/h.test${path}${ending}`, readOnly);
          seen[typeof sent === 'number' ? 'refused' : 'passed']++;
          if (typeof sent === 'number') continue;
          expect(readOnly && ending.includes('receive')).toBe(false);
          const { origin, pathname, search } = new URL(sent);
          const read = [READINGS[0], ...readings, posix.normalize].reduce(
            (text, step) => step(text),
            pathname,
          );
          expect(origin + read + search).toMatch(
            /^https:\/\/h\.test\/(acme\/app(\.git)?|big\/group(\.git)?|(team|big\/group)\/.+)\/(info\/refs\?service=)?git-(upload|receive)-pack$/s,
          );
          expect(sent.endsWith(ending)).toBe(true);
        }
      }),
    );
    expect(Math.min(seen.passed, seen.refused)).toBeGreaterThan((seen.passed + seen.refused) / 20);
  });
});

describe("the guest's git", () => {
  const PROXY = 'http://127.0.0.1:7070';

  /** Asks real git where it would fetch from and push to. `settings` are the lender's, and the guest has them too. */
  async function rewritten(lent, urls: string[], settings = []) {
    const box = new Sandbox();
    const own = settings.map(({ url, name, value }) => `[url "${url}"]\n${name} = ${value}\n`);
    const remotes = urls.map((url, at) => `[remote "r${1000 + at}"]\nurl = ${url}\n`);
    box.write('.gitconfig', [...own, ...remotes].join(''));
    const env = variablesFor(proxySettings({ settings }, lent, PROXY, 'password'));
    const listed = await box.must('sh', ['-c', 'git init -q r && git -C r remote -v'], { env });
    const urlsFor = (way) =>
      [...listed.matchAll(new RegExp(`\t(.*) \\(${way}\\)`, 'g'))].map(([, url]) => url);
    return { fetch: urlsFor('fetch'), push: urlsFor('push') };
  }

  test('sends each spelling of a lent repository to the proxy', async () => {
    const starts = ['https://h.test/', 'git@h.test:', 'ssh://git@h.test/', 'h:'];
    const paths = ['acme/app.git', 'team/x', 'big/group/x'];
    const { fetch, push } = await rewritten(
      LENT,
      [
        'https://h.test/acme/app',
        'https://h.test/acme/app/',
        ...starts.flatMap((start) => paths.map((path) => start + path)),
      ],
      [
        { section: 'url', url: 'https://h.test/', name: 'insteadof', value: 'h:' },
        { section: 'url', url: 'git@h.test:', name: 'pushinsteadof', value: 'https://h.test/' },
      ],
    );
    const expected = ['acme/app', 'acme/app/', ...starts.flatMap(() => paths)];
    expect(fetch).toEqual(expected.map((path) => `${PROXY}/h.test/${path}`));
    expect(push).toEqual(fetch);
  });

  test("gets no password or control character from the lender's config", () => {
    const lent = { ...lentAt('acme/app'), written: 'https://ann:secret@h.test/acme/app' };
    const settings = [{ section: 'url', url: 'https://h.test/', name: 'insteadof', value: '\x1b[2J:' }];
    expect(JSON.stringify(proxySettings({ settings }, [lent], PROXY, 'password'))).not.toMatch(
      /secret|u001b/,
    );
  });

  test('leaves alone each repository whose name only starts like a lent one', async () => {
    const names = [
      'app-sdk',
      'app-sdk.git',
      'app_v2',
      'apps',
      'appKit',
      'app2',
      'app.js',
      'app.github.io',
      'app%20x',
    ];
    const urls = [
      ...names.map((name) => `https://h.test/acme/${name}`),
      ...[
        'git@h.test:acme/app-sdk.git',
        'https://h.test/teams/x',
        'https://h.test/team.git',
        'https://h.test/big/group2/x',
      ],
    ];
    expect(await rewritten(LENT, urls)).toEqual({ fetch: urls, push: urls });
  });

  test.each([[['acme/app', 'acme/apps', 'acme/app-sdk']], [['acme/app', 'acme/']]])(
    'sends such a repository to the proxy if it is lent too: %s',
    async (lent) => {
      const paths = ['acme/app', 'acme/apps', 'acme/apps.git', 'acme/app-sdk'];
      const { fetch } = await rewritten(
        lent.map((path) => lentAt(path)),
        paths.map((path) => `https://h.test/${path}`),
      );
      expect(fetch).toEqual(paths.map((path) => `${PROXY}/h.test/${path}`));
    },
  );
});
