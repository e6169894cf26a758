import { expect, test } from 'vitest';
import { displayKey } from '../src/entries/display';

test.each([
  ['https://ann@h.test:8080/a', 'https://ann@h.test:8080/a'],
  ['Christopher-Alexander-Smith@h.test', 'Christopher-Alexander-Smith@h.test'],
  [
    'ann.the.longest_name_of_2020_by_far%40corp.test@h.test',
    'ann.the.longest_name_of_2020_by_far%40corp.test@h.test',
  ],
  ['https://0123456789abcdef0123456789abcdef@h.test', 'https://********@h.test'],
  ['https://xyz-QwErTyUiOpAsDfGhJkLz@h.test', 'https://********@h.test'],
  ['https://q1w2e3r4t5y6+u7i8o9p0a1%2Fs2d3f4g5==@h.test', 'https://********@h.test'],
  ['https://ann:hunter2@h.test', 'https://********@h.test'],
  ['a\x1b[2J\u202e\udcfc@h.test', 'a\\x1b[2J\\u{202e}\\xfc@h.test'],
])('shows %j as %s', (key, shown) => {
  expect(displayKey(key)).toBe(shown);
});

test('a password in a key is masked behind an email address too', () => {
  expect(displayKey('https://ann@corp.test:hunter2@h.test')).toBe('https://********@h.test');
  expect(displayKey('ann@corp.test@h.test:8443/a@b')).toBe('ann@corp.test@h.test:8443/a@b');
});
