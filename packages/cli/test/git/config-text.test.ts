import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSetting } from '../../src/git/config-includes';
import { editText } from '../../src/git/config-text';

const readByGit = (input) =>
  execFileSync('git', ['config', '--file', '-', '--list', '--null'], { input, encoding: 'utf8' })
    .split('\0')
    .slice(0, -1)
    .map(parseSetting);

const anyLine = fc.constantFrom(
  '[credential]',
  '[Credential] helper = inline',
  '[credential "https://h.test/a]\\"b"]',
  '[credential.old] ; a comment',
  '[user]',
  '\thelper = store # a comment',
  'helper =',
  'useHttpPath',
  'name = "a ; [b] \\\n[c]"',
  'name = x\\\n y',
  '# helper = commented',
  '',
);
const anyText = fc
  .tuple(fc.constantFrom('', '\ufeff'), fc.array(anyLine), fc.constantFrom('\n', '\r\n'), fc.boolean())
  .map(([mark, lines, end, isEnded]) =>
    (mark + ['[core]', ...lines].join('\n') + (isEnded ? '\n' : '')).replaceAll('\n', end),
  );
const anySetting = fc.record(
  {
    section: fc.constant('credential'),
    url: fc.constantFrom(undefined, 'https://h.test', 'https://h.test/a]"b'),
    name: fc.constantFrom('helper', 'usehttppath'),
    value: fc.constantFrom('', 'multi', ' a; "b" #\\', 'two\nlines\t'),
  },
  { noNullPrototype: true },
);
const anyEdit = fc.tuple(fc.nat(), fc.option(anySetting));

test('after any edits git reads the planned settings, and the comment lines stay', () => {
  fc.assert(
    fc.property(anyText, fc.array(anyEdit, { maxLength: 4 }), (text, edits) => {
      const from = readByGit(text);
      const to = [...from];
      for (const [at, setting] of edits) {
        if (setting) to.splice(at % (to.length + 1), 0, setting);
        else to.splice(at % (to.length + 1), 1);
      }
      const edited = editText(text, from, to);
      expect(readByGit(edited)).toEqual(to);
      if (text.includes('\r\n')) expect(edited).not.toMatch(/(?<!\r)\n/);
      expect(edited.split('# helper = commented').length).toBe(text.split('# helper = commented').length);
    }),
    { numRuns: 300 },
  );
});
