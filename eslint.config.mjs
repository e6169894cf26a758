import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';
import { allowedImports } from './tools/lint/imports.mjs';

const acrossPackages = {
  regex: '^\\.\\./(.*/)?(packages|tools|core|cli|dbus|backend-[a-z]+)/',
  message: 'Import another package by its name, never by a path.',
};

/** Lets `files` import only the project's packages that `allowed` matches. */
function boundary(files, allowed, message) {
  const patterns = [acrossPackages, { regex: `^@git-credential-multi/(?!(${allowed})$)`, message }];
  const dynamic = patterns.map(({ regex, message }) => ({
    selector: `ImportExpression[source.value=/${regex.replaceAll('/', '\\u002f')}/]`,
    message,
  }));
  return {
    files,
    rules: {
      'no-restricted-imports': ['error', { patterns }],
      'no-restricted-syntax': ['error', ...dynamic],
    },
  };
}

/** Lets each folder import only its own files and those of the folders listed for it, and never in a circle. */
function folders(files, ...arrows) {
  return { files, rules: { 'multi/allowed-imports': ['error', ...arrows] } };
}

export default defineConfig(
  { ignores: ['**/dist', '.nx'] },
  js.configs.recommended,
  ts.configs.strict,
  {
    files: ['packages/*/src/**/*.ts', 'tools/**/*.ts'],
    ignores: ['**/test/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // A method of an asynchronous interface should reject, not throw, even with nothing to await.
      '@typescript-eslint/require-await': 'off',
    },
  },
  {
    rules: {
      // Control characters are what this project's patterns guard against.
      'no-control-regex': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
    },
  },
  {
    // These are preloaded or run without a build, and Node 20 takes only CommonJS for some of that.
    files: ['**/*.cjs'],
    languageOptions: {
      sourceType: 'commonjs',
      globals: { process: 'readonly', console: 'readonly', __dirname: 'readonly', __filename: 'readonly' },
    },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  { files: ['**/*.mjs'], languageOptions: { globals: { process: 'readonly', console: 'readonly' } } },
  boundary(['packages/core/src/**'], '', 'Core imports nothing else of the project.'),
  boundary(
    ['packages/backend-*/src/**'],
    'core|core/kit|dbus',
    'A backend imports only what core publishes.',
  ),
  boundary(['packages/dbus/src/**'], 'core', 'The D-Bus client is a library.'),
  boundary(['packages/cli/src/**'], 'core|core/internal/[a-z]+|dbus', 'The CLI loads backends as plugins.'),
  boundary(['tools/example-plugin/src/**'], 'core', 'The example uses only the public interface.'),
  { plugins: { multi: { rules: { 'allowed-imports': allowedImports } } } },
  folders(['packages/*/src/**', 'tools/**/*.ts']),
  folders(['packages/core/src/**'], {
    '.': ['entries', 'store', 'kit'],
    internal: ['request', 'formats', 'entries', 'store', 'kit'],
    request: ['entries', 'store', 'kit'],
    formats: ['entries', 'store', 'kit'],
    entries: ['store', 'kit'],
    store: ['kit'],
    kit: [],
  }),
  folders(['packages/cli/src/**'], {
    '.': ['commands', 'serve', 'system'],
    commands: ['serve', 'doctor', 'changes', 'auth', 'stores', 'git', 'system'],
    serve: ['changes', 'auth', 'stores', 'git', 'system'],
    doctor: ['changes', 'stores', 'git', 'system'],
    changes: ['stores', 'git', 'system'],
    auth: ['git', 'system'],
    stores: ['git', 'system'],
    git: ['system'],
    system: [],
  }),
);
