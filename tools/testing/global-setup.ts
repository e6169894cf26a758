import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { installLinked, installPacked } from './install';

/** Installs the product once, outside the checkout. Every sandbox has its commands on PATH. */
export default function setup({ vite }: TestProject): () => void {
  const prefix = mkdtempSync(join(tmpdir(), 'multi-install-'));
  // Some tests run the commands as another user.
  chmodSync(prefix, 0o755);
  process.env.MULTI_TEST_BIN = vite.config.mode === 'linked' ? installLinked(prefix) : installPacked(prefix);
  return () => rmSync(prefix, { recursive: true, force: true });
}
