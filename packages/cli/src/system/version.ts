import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unlessItFails } from './best-effort';
import { PACKAGES_DIR } from './folders';

/** The version that tools/build/version.ts gave this build, such as `1.0.0+20261223.e03cb6d1f2`. */
export function productVersion(): string {
  return (
    unlessItFails(() => readFileSync(join(PACKAGES_DIR, '..', 'dist', 'version'), 'utf8').trim()) ?? 'unknown'
  );
}
