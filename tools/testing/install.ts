import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(__dirname, '..', '..');

function npm(cwd: string, ...args: string[]): void {
  execFileSync('npm', args, { cwd, stdio: 'pipe', encoding: 'utf8' });
}

/** Packs the checkout and installs the tarball under `prefix`, as a user would. Gives the folder of commands. */
export function installPacked(prefix: string): string {
  mkdirSync(prefix, { recursive: true });
  npm(ROOT, 'run', 'build');
  npm(ROOT, 'pack', '--ignore-scripts', '--pack-destination', prefix);
  const tarball = readdirSync(prefix).find((name) => name.endsWith('.tgz')) ?? '';
  npm(prefix, 'install', '--global', '--offline', '--prefix', prefix, join(prefix, tarball));
  return join(prefix, 'bin');
}

/** Links the checkout's own commands under `prefix`. It saves the time of packing while one works on a test. */
export function installLinked(prefix: string): string {
  npm(ROOT, 'run', 'build');
  const { bin } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as {
    bin: Record<string, string>;
  };
  mkdirSync(join(prefix, 'bin'), { recursive: true });
  for (const [name, file] of Object.entries(bin)) symlinkSync(join(ROOT, file), join(prefix, 'bin', name));
  return join(prefix, 'bin');
}
