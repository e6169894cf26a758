import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const LONG = '**/*.long.test.ts';

// `--mode long` runs the long suites instead. `--mode linked` tests the checkout's commands, without packing them.
export default defineConfig(({ mode }) => ({
  resolve: {
    alias: [
      { find: /^@git-credential-multi\/core$/, replacement: here('packages/core/src/index.ts') },
      {
        find: '@git-credential-multi/core/contract',
        replacement: here('packages/core/src/store/contract.ts'),
      },
      { find: /^@git-credential-multi\/core\/(.+)$/, replacement: here('packages/core/src/$1.ts') },
      { find: '@git-credential-multi/dbus', replacement: here('packages/dbus/src/index.ts') },
      { find: '@git-credential-multi/testing', replacement: here('tools/testing/index.ts') },
    ],
  },
  test: {
    include: [mode === 'long' ? LONG : '**/test/**/*.test.ts'],
    exclude: ['**/node_modules', '.nx', ...(mode === 'long' ? [] : [LONG])],
    setupFiles: 'tools/testing/seed.ts',
    reporters: ['default', './tools/testing/skip-reporter.ts'],
    globalSetup: 'tools/testing/global-setup.ts',
    // These only catch a hang. Speed belongs to the benchmark.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: '100%',
    unstubEnvs: true,
  },
}));
