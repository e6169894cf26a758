import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { installLinked, installPacked } from './install';

/** Installs the product once, outside the checkout. Every sandbox has its commands on PATH. */
export default function setup(): () => void {
  const prefix = mkdtempSync(join(tmpdir(), 'multi-install-'));
  process.env.MULTI_TEST_BIN = process.env.MULTI_TEST_LINKED ? installLinked(prefix) : installPacked(prefix);
  return () => rmSync(prefix, { recursive: true, force: true });
}
