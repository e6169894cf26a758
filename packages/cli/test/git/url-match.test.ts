// A change works out in its own process which settings git would apply to a URL. Git itself is the judge of that.
import { Sandbox } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { GitConfig } from '../../src/git/config';

const oneOf = fc.constantFrom;
const joined = (...parts) => fc.tuple(...parts).map((all) => all.join(''));

const anyUrl = joined(
  oneOf('https://', 'https://', 'http://', 'smtp://'),
  oneOf('', '', 'ann@', 'a%40b@'),
  oneOf('h.test', 'H.test', 'git.h.test', 'a.git.h.test', '[::1]'),
  oneOf('', '', ':443', ':8443'),
  oneOf('', '/', '/acme', '/acme/app.git', '/acme2', '/a%20b', '/x/../acme'),
);
const anyPattern = joined(
  oneOf('https://', 'https://', 'HTTP://', 'smtp://', ''),
  oneOf('', '', '', 'ann@', 'a%40b@'),
  oneOf('h.test', 'h.test', 'H.TEST', '*.h.test', '*.*.h.test', 'git.*.test', 'h.test.', '[::1]', ''),
  oneOf('', '', '', ':443', ':8443', ':08443'),
  oneOf('', '', '/', '/acme', '/acme/', '/acme/app', '/%61cme', '/a b'),
);
const anySetting = fc.tuple(
  fc.option(anyPattern, { nil: undefined }),
  oneOf('helper', 'helper', 'helper', 'reset', 'username', 'useHttpPath'),
);

function configText(settings) {
  const lines = settings.map(([pattern, kind], at) => {
    const line = {
      helper: `helper = "!f() { echo ${at} $(cat) >>log; }; f"`,
      reset: 'helper =',
      username: 'username = ann',
      useHttpPath: 'useHttpPath = true',
    }[kind];
    return `[credential${pattern === undefined ? '' : ` "${pattern}"`}]\n${line}\n`;
  });
  return lines.join('');
}

test('the helpers and the request for a URL are those of real git', async () => {
  const box = new Sandbox();
  vi.stubEnv('GIT_CONFIG_NOSYSTEM', '1');
  vi.stubEnv('GIT_CONFIG_GLOBAL', box.path('.gitconfig'));
  let asked = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.array(anySetting, { minLength: 20, maxLength: 30 }),
      anyUrl,
      async (settings, url) => {
        box.write('.gitconfig', configText(settings));
        box.write('log', '');
        await box.run('git', ['credential', 'fill'], { input: `url=${url}\n` });

        const { request, helpers } = GitConfig.read().outside().forUrl(url);
        const sent = ['protocol', 'host', 'path', 'username'].flatMap((name) =>
          request[name] === undefined ? [] : `${name}=${request[name]}`,
        );
        expect(box.read('log')).toBe(
          helpers.map(({ value }) => `${/\d+/.exec(value)[0]} ${sent.join(' ')}\n`).join(''),
        );
        asked += helpers.filter((helper) => helper.url !== undefined).length;
      },
    ),
  );
  expect(asked).toBeGreaterThan(10);
});
