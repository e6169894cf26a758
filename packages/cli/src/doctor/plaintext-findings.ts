// The secrets that git's usual files hold unencrypted.
import { existsSync } from 'node:fs';
import type { Fix } from '@git-credential-multi/core';
import {
  copyHost,
  holdsPassword,
  hostOf,
  looksLikeToken,
  parseKey,
} from '@git-credential-multi/core/internal/entries';
import { formatCommand, formatFix, realPath } from '@git-credential-multi/core/internal/kit';
import { managerPlaintext, plaintextSources } from '../changes/plaintext-sources';
import { discoverPlaintext } from '../changes/sources/discovery';
import { managerFiles, managerSettings } from '../changes/sources/manager-store';
import type { ImportSource } from '../changes/sources/source';
import { credentialKey } from '../git/config';
import { conditionsOf, type Setting } from '../git/config-includes';
import { earlierHelpers, sitesOfManager } from '../git/earlier-helpers';
import { pathOf } from '../git/edit-config';
import { editCommand, GLOBAL, liveAt, type Place, setupCommand } from '../git/find-lines';
import { settingOf } from '../git/helper-lines';
import { isManager } from '../git/known-helpers';
import { type PlaintextHelper, plaintextHelpers, readsFile } from '../git/plaintext-helpers';
import type { App } from '../stores/app';
import { chainOf } from '../stores/chain';
import { commandOn, type OpenStore } from '../stores/open-store';
import { setupFlags, type StoreSpec, wordsFromSpec } from '../stores/spec';
import type { Diagnosis } from '../system/ui';

/** The one command that takes over at a place. `spec` serves where git has no line to go by. */
function takeOverFix(app: App, place: Place, spec: StoreSpec): Fix | undefined {
  const [line] = liveAt(app.git, place);
  const [own] = chainOf(app, line ? [line] : []);
  const run = (...flags: string[]): Fix => ({ run: setupCommand(place, '--take-over', ...flags) });
  if (own?.role !== 'read-only')
    return line || liveAt(app.git, GLOBAL).length ? run() : run(...setupFlags(spec));
  // The default store becomes the user's own, and git goes on reading the other.
  return setupFlags(own.store.spec).length ? run('--also', wordsFromSpec(own.store.spec)) : undefined;
}

function byHand({ helper, files }: PlaintextHelper, store: OpenStore): Fix {
  const [first, ...more] = files
    .filter((file) => existsSync(file))
    .map((file) => ({ run: commandOn(store, 'import', file) }));
  const asRoot = helper.scope === 'system' ? 'as root, ' : '';
  const remove =
    helper.scope === 'command'
      ? "take it out of git's variables or options"
      : { say: `${asRoot}remove its line with`, run: editCommand(helper) };
  if (!first) return remove;
  return { ...first, after: [...more, remove, 'and delete what was imported'].map(formatFix).join(', ') };
}

/** A line under an includeIf keeps an account apart, so its file becomes a store of its own. */
function ownStoreFix({ helper, files }: PlaintextHelper): Fix | undefined {
  const [file, second] = files.filter((one) => existsSync(one));
  if (!conditionsOf(helper).length || file === undefined || second !== undefined) return undefined;
  const store = ['--file', `${file}.enc`];
  const setting = [credentialKey('helper', helper.url), formatCommand(['multi', ...store]), helper.value];
  const replace = ['git', 'config', '--file', pathOf(helper), '--fixed-value', '--replace-all', ...setting];
  return {
    say: 'give these logins a store of their own with',
    run: ['multi', 'import', file, ...store],
    after: formatFix({ say: 'then run', run: replace, after: 'and delete what was imported' }),
  };
}

function helperFinding(helpers: readonly PlaintextHelper[], fix: Fix): Diagnosis {
  const lines = [...new Set(helpers.map(({ helper }) => settingOf(helper)))];
  const files = [...new Set(helpers.flatMap((one) => one.files))].filter((file) => existsSync(file));
  const where = files.length ? `, in ${files.join(', ')}` : '';
  const message = `the store helper (${lines.join(', ')}) keeps the secrets that git uses in plaintext${where}`;
  return { level: 'warning', reason: 'plaintext-helper', message, fixes: [fix] };
}

/** A take-over deletes the files of Git Credential Manager only once that is a source, and not those that it needs. */
async function managerFindings(app: App, spec: StoreSpec, told: readonly string[]): Promise<Diagnosis[]> {
  const { git } = app;
  const { plaintext } = managerSettings(git);
  if (managerFiles(plaintext).every(({ path }) => told.includes(path))) return [];
  const canTakeOver =
    earlierHelpers(git, GLOBAL).some(isManager) ||
    (await managerPlaintext(git, GLOBAL, Date.now())).some(({ name }) => !told.includes(name));
  const site = sitesOfManager(git)[0];
  const fix = site
    ? { run: ['multi', 'login', site], after: 'do the same for its other sign-ins, then delete that folder' }
    : { run: commandOn(app.open(spec), 'import', plaintext), after: 'then delete that folder' };
  return [
    {
      level: 'warning',
      reason: 'plaintext-file',
      message: `Git Credential Manager keeps secrets in plaintext, in ${plaintext}`,
      fixes: [(canTakeOver && takeOverFix(app, GLOBAL, spec)) || fix],
    },
  ];
}

/** Whether an import would find nothing new in the file. A store that does not open is reported elsewhere. */
async function isImported(store: OpenStore, { found, problems }: ImportSource): Promise<boolean> {
  if (!found.length || problems.some(({ kind }) => kind === 'unreadable')) return false;
  try {
    for (const host of new Set(found.map(({ key }) => hostOf(key)))) {
      const incoming = found.filter(({ key }) => hostOf(key) === host);
      const { decisions } = copyHost(incoming, await store.read(host), { now: Date.now() });
      if (decisions.some(({ action }) => action !== 'same')) return false;
    }
    return true;
  } catch {
    return false;
  }
}

async function fileFindings(app: App, spec: StoreSpec, files: readonly ImportSource[]): Promise<Diagnosis[]> {
  const store = app.open(spec);
  const findings: Diagnosis[] = [];
  for (const file of files) {
    const { name, format, found, problems } = file;
    const fix =
      (format !== 'netrc' && !problems.length && takeOverFix(app, GLOBAL, spec)) ||
      ((await isImported(store, file))
        ? 'its logins are in the store already, so delete them from that file unless another program needs them'
        : { run: commandOn(store, 'import', name), after: 'then delete them there' });
    const message = `${name} ${found.length ? 'holds' : 'may hold'} secrets in plaintext`;
    findings.push({ level: 'warning', reason: 'plaintext-file', message, fixes: [fix] });
  }
  return findings;
}

function holdsSecret({ name, url = '', value }: Setting): boolean {
  const isLoginUrl = (text: string): boolean =>
    /^https?:\/\//.test(text) && (holdsPassword(text) || looksLikeToken(parseKey(text).username ?? ''));
  return (name === 'extraheader' && /^authorization:/i.test(value)) || [url, value].some(isLoginUrl);
}

/** A helper and its files are one finding. `told` holds the files that the user has just heard about. */
export async function plaintextFindings(
  app: App,
  spec: StoreSpec,
  told: readonly string[] = [],
): Promise<Diagnosis[]> {
  const { git } = app;
  const store = app.open(spec);
  const helpers = plaintextHelpers(git);

  const byFix = new Map<string, { fix: Fix; group: PlaintextHelper[] }>();
  for (const one of helpers.filter((helper) => !told.some((file) => readsFile(helper, file)))) {
    const fix =
      (!one.byHand && takeOverFix(app, one.place, spec)) || (ownStoreFix(one) ?? byHand(one, store));
    byFix.set(formatFix(fix), { fix, group: [...(byFix.get(formatFix(fix))?.group ?? []), one] });
  }
  const known = [...told, ...helpers.flatMap(({ files }) => files)].map(realPath);
  const sourced = plaintextSources(git, GLOBAL).flatMap((one) => one.files);
  const files = (await discoverPlaintext(git, sourced, Date.now())).filter(
    ({ name }) => !known.includes(realPath(name)),
  );
  const configs = new Set(git.settings.filter(holdsSecret).map(({ file }) => file));

  return [
    ...[...byFix.values()].map(({ fix, group }) => helperFinding(group, fix)),
    ...(await fileFindings(app, spec, files)),
    ...(await managerFindings(app, spec, told)),
    ...[...configs].map((file): Diagnosis => ({
      level: 'warning',
      reason: 'plaintext-config',
      message: `git's config (${file}) holds a secret in plaintext, in a URL or an extraHeader`,
      fixes: [
        { say: 'save it with', run: commandOn(store, 'add', 'URL') },
        { say: 'with', run: commandOn(store, 'import'), after: 'then take it out of the config' },
      ],
    })),
  ];
}
