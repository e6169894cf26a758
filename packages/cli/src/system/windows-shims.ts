import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PACKAGES_DIR } from './folders';

/**
 * The helper starts as an sh script, so the shims that npm writes for cmd.exe and PowerShell look for /bin/sh. Node can
 * run the same file, so this rewrites the shims to start Node.
 */
export function fixWindowsShims(): void {
  if (process.platform !== 'win32') return;
  const modules = join(PACKAGES_DIR, '..', '..');
  // A global install, and one in a project.
  const shims = [dirname(modules), join(modules, '.bin')].flatMap((folder) =>
    ['multi.cmd', 'multi.ps1', 'ejson.cmd', 'ejson.ps1'].map((name) =>
      join(folder, `git-credential-${name}`),
    ),
  );
  for (const shim of shims.filter((path) => existsSync(path))) {
    try {
      const text = readFileSync(shim, 'latin1');
      if (text.includes('/bin/sh')) writeFileSync(shim, text.replaceAll('/bin/sh', 'node'), 'latin1');
    } catch {
      // The shims belong to an administrator. Git does not use them, so they can stay as they are.
    }
  }
}
