import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { expandPath, InputError } from '@git-credential-multi/core/internal/kit';

/** A package's name in the registry, or something else that `npm pack` takes from any folder. */
export type Origin = { readonly registry: string; readonly name: string } | { readonly pack: string };

/** Reads what a person gave to `plugins:install`. Npm runs in another folder, so paths become absolute. */
export function originOf(given: string): Origin {
  const [, repository, ref = ''] = /^git\+file:(?:\/\/)?([^#]*)(#.*)?$/.exec(given) ?? [];
  if (repository !== undefined) {
    const path = given.startsWith('git+file:///') ? fileURLToPath(`file://${repository}`) : repository;
    return { pack: `git+${pathToFileURL(existing(path)).href}${ref}` };
  }
  if (given.startsWith('file:'))
    return { pack: existing(given.startsWith('file:///') ? fileURLToPath(given) : given.slice(5)) };
  if (isAbsolute(given) || /^[.~]/.test(given)) return { pack: existing(given) };
  // Without the prefix, npm takes an http URL for a tarball's.
  if (/^(https?|ssh):\/\/.*\.git(#.*)?$/.test(given)) return { pack: `git+${given}` };
  if (given.includes(':')) return { pack: given };
  if (/\.(tgz|tar|tar\.gz)$/.test(given)) return { pack: existing(given) };
  if (/^[^@].*[/\\]/.test(given)) return { pack: existsSync(given) ? existing(given) : `github:${given}` };
  // Either guess could run a stranger's code.
  if (existsSync(`${given}/package.json`)) {
    throw new InputError(`${given} is also a folder here`, {
      fixes: [`write ./${given} for the folder, or ${given}@latest for the registry`],
    });
  }
  return { registry: given, name: given.replace(/(?<=.)@.*/, '') };
}

function existing(path: string): string {
  const absolute = expandPath(path);
  if (!existsSync(absolute))
    throw new InputError(`there is no file or folder ${absolute}`, { fixes: ['check the path'] });
  return absolute;
}
