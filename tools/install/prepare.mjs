// npm runs this before it packs the checkout, and in the clone that it makes for `npm install -g git+…`.
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { hasDependencies, IN_CHECKOUT, installDependencies, npm, ROOT } from './npm.mjs';

/**
 * In a global install from git, npm first links the target to its temporary clone, then unpacks through that link
 * and removes the clone. It reports success and leaves nothing. With a folder in the link's place, it works.
 */
function replaceLinkToClone() {
  const {
    npm_config_global_prefix: prefix,
    npm_package_name: name,
    _PACOTE_NO_PREPARE_: nested,
  } = process.env;
  if (!prefix || !name || nested || !basename(ROOT).startsWith('git-clone')) return;
  const target = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  if (
    !existsSync(target) ||
    !lstatSync(target).isSymbolicLink() ||
    realpathSync(target) !== realpathSync(ROOT)
  )
    return;
  unlinkSync(target);
  mkdirSync(target);
}

if (!hasDependencies()) installDependencies();
npm(['run', 'build', ...IN_CHECKOUT]);
replaceLinkToClone();
