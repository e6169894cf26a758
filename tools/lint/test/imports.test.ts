import { Sandbox } from '@git-credential-multi/testing';
import { Linter } from 'eslint';
import ts from 'typescript-eslint';
import { expect, test } from 'vitest';
import { allowedImports } from '../imports.mjs';

test.each([
  ['top/a.ts', "import '../low/leaf';", []],
  ['low/a.ts', "import '../top/leaf';", ['low may not import top.']],
  ['low/a.ts', "void import('../top/leaf');", ['low may not import top.']],
  ['low/a.ts', "import type { B } from './b';", ['b.ts leads back here.']],
  ['new/a.ts', '', ['Give this folder a place in eslint.config.mjs.']],
])('%s with %j', (name, text, messages) => {
  const box = new Sandbox();
  box.write('src/low/b.ts', "export * from './c';");
  box.write('src/low/c.ts', "import './a';");
  const config = {
    files: ['**/*.ts'],
    languageOptions: { parser: ts.parser },
    plugins: { multi: { rules: { allowed: allowedImports } } },
    rules: { 'multi/allowed': ['error', { top: ['low'], low: [] }] },
  };
  const found = new Linter({ cwd: box.home }).verify(text, config, box.write(`src/${name}`, text));
  expect(found.map(({ message }) => message)).toEqual(messages);
});
