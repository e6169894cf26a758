import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { choosing, parseExports } from '../../src/stores/agent/environment';

test.each(['/bin/sh', '/bin/bash'].filter(existsSync))("reads %s's export -p", (shell) => {
  const env = {
    PLAIN: 'a',
    EMPTY: '',
    QUOTES: `it's "b" $c \\ \`d\``,
    TRICK: 'x\nexport AWS_PROFILE=other\n',
    Z: 'last',
  };
  const parsed = parseExports(
    execFileSync(shell, ['-c', 'export -p'], { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }),
  );
  const { TRICK, ...exact } = env;
  expect(parsed).toMatchObject(exact);
  expect(parsed.AWS_PROFILE).toBeUndefined();
});

test('a prefix chooses every variable that starts with it', () => {
  const env = { AWS_REGION: 'r', TERM: 'xterm', AWS_PROFILE: 'p', HOME: '/h' };
  expect(choosing(env, ['HOME', 'AWS_*'])).toEqual([
    ['AWS_PROFILE', 'p'],
    ['AWS_REGION', 'r'],
    ['HOME', '/h'],
  ]);
});
