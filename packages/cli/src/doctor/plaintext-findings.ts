import type { Finding } from '@git-credential-multi/core';
import { holdsPassword, looksLikeToken, parseKey, realPath } from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import { readConfig } from '../git/config';
import { settingOf } from '../git/helper-lines';
import { type StoreSpec, wordsFromSpec } from '../stores/spec';
import { storesOf } from '../stores/chain';
import { commandFor, editCommand, setupCommand, setupFlags } from '../git/pasteable';
import { GLOBAL, type Place, replacedAt } from '../git/edit-config';
import { discoverPlaintext } from '../changes/sources/discovery';
import { findWriters, type Writer } from '../git/plaintext-helpers';

/** The one command that takes over at a place. `spec` serves where git has no line to go by. */
function takeOverFix(place: Place, spec: StoreSpec): string | undefined {
  const line = replacedAt(place);
  const [own] = storesOf(line ? [line] : []);
  const run = (...flags: string[]): string => `run ${setupCommand(place, '--take-over', ...flags)}`;
  if (!own?.readOnly) return line || replacedAt(GLOBAL) ? run() : run(...setupFlags(spec));
  // The default store becomes the user's own, and git goes on reading the other.
  return setupFlags(own.spec).length ? run('--also', wordsFromSpec(own.spec)) : undefined;
}

function writerFinding(writers: readonly Writer[], fix: string): Finding {
  const lines = [...new Set(writers.map(({ helper }) => settingOf(helper)))];
  const files = [...new Set(writers.flatMap(({ files }) => files))].filter((file) => existsSync(file));
  const where = files.length ? `, in ${files.join(', ')}` : '';
  const message = `the store helper (${lines.join(', ')}) keeps the secrets that git uses in plaintext${where}`;
  return { level: 'warning', message, fix };
}

function byHand({ helper, files }: Writer, spec: StoreSpec): string {
  const imports = files.filter((file) => existsSync(file)).map((file) => commandFor(spec, 'import', file));
  const remove =
    helper.scope === 'command'
      ? "take it out of git's variables or options"
      : `remove its line with ${editCommand(helper)}${helper.scope === 'system' ? ', as root' : ''}`;
  return imports.length ? `run ${imports.join(' and ')}, ${remove}, and delete what was imported` : remove;
}

/**
 * The secrets that git's usual files hold unencrypted. A helper and its files are one finding. `told` holds the files
 * that the user has just heard about.
 */
export async function plaintextFindings(spec: StoreSpec, told: readonly string[] = []): Promise<Finding[]> {
  const writers = findWriters();
  const isAmong = (files: readonly string[], file: string): boolean =>
    files.map(realPath).includes(realPath(file));
  const byFix = new Map<string, Writer[]>();
  for (const writer of writers.filter(({ files }) => !files.some((file) => isAmong(told, file)))) {
    const fix = (!writer.obstacle && takeOverFix(writer.place, spec)) || byHand(writer, spec);
    byFix.set(fix, [...(byFix.get(fix) ?? []), writer]);
  }
  const known = [...told, ...writers.flatMap(({ files }) => files)];
  const others = (await discoverPlaintext([], Date.now())).filter(({ name }) => !isAmong(known, name));
  const configs = readConfig().filter(
    ({ name, url = '', value }) =>
      (name === 'extraheader' && /^authorization:/i.test(value)) ||
      [url, value].some(
        (text) =>
          /^https?:\/\//.test(text) && (holdsPassword(text) || looksLikeToken(parseKey(text).username ?? '')),
      ),
  );
  return [
    ...[...byFix].map(([fix, group]) => writerFinding(group, fix)),
    ...others.map(({ name, format, found, problems }): Finding => ({
      level: 'warning',
      message: `${name} ${found.length ? 'holds' : 'may hold'} secrets in plaintext`,
      fix:
        (format !== 'netrc' && !problems.length && takeOverFix(GLOBAL, spec)) ||
        `run ${commandFor(spec, 'import', name)}, then delete them there`,
    })),
    ...[...new Set(configs.map(({ file }) => file))].map((file): Finding => ({
      level: 'warning',
      message: `git's config (${file}) holds a secret in plaintext, in a URL or an extraHeader`,
      fix: `save it with ${commandFor(spec, 'add', 'URL')} or ${commandFor(spec, 'import')}, then take it out of the config`,
    })),
  ];
}
