// Installs the drivers with which git merges and diffs a store file. They go into the repository's untracked settings,
// because a cloned repository must not be able to choose a command to run.
import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fromBytes, readFileIfExists, toBytes } from '@git-credential-multi/core';
import {
  fileFailure,
  giveTo,
  makeFolder,
  rightfulOwner,
  shortHash,
} from '@git-credential-multi/core/internal/kit';
import type { Checkout } from './checkout';

/** Each store has drivers of its own, since its keys and approvals are its own. */
function driverName({ path }: Checkout): string {
  return `multi-${shortHash(path, 8)}`;
}

function attributesLine(path: string, name: string): string {
  const pattern = `/${path.replace(/[*?[\\]/g, '\\$&')}`;
  const octal = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
  const quoted = /[\0-\x20"]/.test(pattern) ? `"${pattern.replace(/[\0-\x1f"\\]/g, octal)}"` : pattern;
  // Without -text, a short store can pass for text and have its line ends changed.
  return `${quoted} merge=${name} diff=${name} -text`;
}

/** Sets or removes a driver's line in info/attributes, and returns whether the file changed. */
function setAttributes(checkout: Checkout, name: string, line?: string): boolean {
  const file = checkout.gitPath('info/attributes');
  const old = fromBytes(readFileIfExists(file) ?? Buffer.alloc(0));
  const others = old.replace(new RegExp(`^.* merge=${name} .*\\r?\\n?`, 'gm'), '');
  const text = line === undefined ? others : `${others}${/[^\n]$/.test(others) ? '\n' : ''}${line}\n`;
  if (text === old) return false;
  try {
    makeFolder(dirname(file));
    const owner = rightfulOwner(file);
    writeFileSync(file, toBytes(text));
    giveTo(owner, file);
  } catch (error) {
    throw fileFailure(`write ${file}`, error);
  }
  return true;
}

/** Keeps the owner of the config file. Git replaces the file, so under sudo it would otherwise become root's. */
function keepingOwner<T>(checkout: Checkout, change: () => T): T {
  const file = checkout.gitPath('config');
  const owner = rightfulOwner(file);
  try {
    return change();
  } finally {
    giveTo(owner, file);
  }
}

/** `commandFor` gives the shell command that runs a driver. */
export function addDrivers(
  checkout: Checkout,
  commandFor: (driver: 'merge-driver' | 'textconv') => string,
): void {
  const name = driverName(checkout);
  const settings = {
    [`merge.${name}.name`]: 'git-credential-multi',
    [`merge.${name}.driver`]: `${commandFor('merge-driver').replaceAll('%', '%%')} %O %A %B`,
    [`diff.${name}.textconv`]: commandFor('textconv'),
  };
  keepingOwner(checkout, () => {
    for (const [key, value] of Object.entries(settings))
      checkout.must("change the repository's config", 'config', '--local', '--replace-all', key, value);
  });
  setAttributes(checkout, name, attributesLine(checkout.path, name));
}

/** Returns whether there were any drivers to remove. */
export function removeDrivers(checkout: Checkout): boolean {
  const name = driverName(checkout);
  const hadLine = setAttributes(checkout, name);
  const removed = keepingOwner(checkout, () =>
    ['merge', 'diff'].map(
      (section) => checkout.git('config', '--local', '--remove-section', `${section}.${name}`).ok,
    ),
  );
  return hadLine || removed.includes(true);
}

export function hasDrivers(checkout: Checkout): boolean {
  const name = driverName(checkout);
  const values = checkout.git('check-attr', '-z', 'merge', 'diff', '--', checkout.here).stdout.split('\0');
  return (
    values[2] === name &&
    values[5] === name &&
    [`merge.${name}.driver`, `diff.${name}.textconv`].every((key) => checkout.git('config', key).ok)
  );
}
