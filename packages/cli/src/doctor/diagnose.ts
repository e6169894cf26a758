// `multi doctor`: a list of checks, each of which gives findings.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { sep } from 'node:path';
import type { Store } from '@git-credential-multi/core';
import { counted, explaining, problemOf } from '@git-credential-multi/core/internal/kit';
import type { ServerAccess } from '../stores/accounts-at';
import { agentStatus } from '../stores/agent/control';
import { agentFolder, makePrivate } from '../stores/agent/folder';
import type { App } from '../stores/app';
import { chainAround, chooseStore, type ChosenStore, distinctStores } from '../stores/chain';
import { installedPlugins } from '../stores/plugins';
import { checkStore } from '../stores/self-check';
import { DEFAULT_STORE, type StoreSpec } from '../stores/spec';
import { type Diagnosis, diagnosisOf } from '../system/ui';
import { bareFindings } from './bare-run';
import { lineFindings, versionFinding } from './git-findings';
import { orderFindings } from './order-findings';
import { plaintextFindings } from './plaintext-findings';
import { pluginFindings } from './plugin-findings';
import { rejectedFindings } from './rejected-findings';
import { remoteFindings } from './remote-findings';
import { entryFindings } from './store-findings';
import { sourceFindings, submoduleFindings } from './switch-findings';
import { syncFindings } from './sync-findings';

type Check = () => Diagnosis[] | Promise<Diagnosis[]>;

/**
 * Replaces the home folder with `~`, since its path often gives away the user's name. An opening quote moves behind the
 * `~/`, so that the shell still expands it when a fix is pasted.
 */
export function withoutHome(text: string): string {
  if (homedir().length <= 1) return text;
  // On Windows, git writes a path with slashes and Node with backslashes.
  const homes = [homedir() + sep, `${homedir().replaceAll(sep, '/')}/`];
  return homes.reduce((rest, home) => {
    // The home folder is left alone in the middle of another path or word, where a shell would not expand a `~`.
    const start = new RegExp(`(?<![\\w./='-])('?)${home.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}`, 'g');
    return rest.replace(start, '~/$1');
  }, text);
}

/** Runs every check. One that throws becomes a finding, and the rest still run. */
export async function diagnose(
  app: App,
  named: StoreSpec | undefined,
  version: string,
  server: ServerAccess,
): Promise<Diagnosis[]> {
  const spec = named ?? DEFAULT_STORE;
  const checks: Check[] = [
    () => [{ level: 'ok', reason: 'version', message: version }, versionFinding()],
    () => lineFindings(app.git, spec),
    () => orderFindings(app),
    () => sourceFindings(app.git),
    () => submoduleFindings(app.git),
    () => installedPlugins().flatMap(pluginFindings),
    () => storeFindings(app, chooseStore(app, named)),
    () => remoteFindings(app, named, server),
    agentFindings,
    () => plaintextFindings(app, named ?? chooseStore(app, undefined).store.spec),
  ];
  // One fault, such as a config that git cannot read, can fail several checks in the same words.
  const byMessage = new Map<string, Diagnosis>();
  for (const check of checks)
    for (const finding of await (async () => check())().catch((error: unknown) => [diagnosisOf(error)]))
      byMessage.set(finding.message, finding);
  return [...byMessage.values()];
}

async function storeFindings(app: App, chosen: ChosenStore): Promise<Diagnosis[]> {
  const stores = distinctStores(chainAround(app, chosen));
  const findings: Diagnosis[] = [];
  const broken: string[] = [];
  for (const one of stores) {
    const { store } = one;
    const health = await checkStore(store, one.role === 'also');
    const opens = !health.some(({ level }) => level === 'error');
    if (!opens) broken.push(store.id);
    const own = [...health, ...(opens ? await entryFindings(app.git, one, Date.now()) : [])];
    findings.push(
      ...own.map((finding) => (store.id === chosen.store.id ? finding : naming(store, finding))),
      ...(opens
        ? await rejectedFindings(
            store,
            stores.map((other) => other.store),
            Date.now(),
          )
        : []),
      ...syncFindings(one, stores),
    );
  }
  return broken.includes(chosen.store.id) ? findings : [...findings, ...(await bareFindings(app, broken))];
}

/** Says which store a finding is about, unless its message has that store's name in it. */
function naming(store: Store, finding: Diagnosis): Diagnosis {
  const isNamed = [store.id, store.versions?.file].some((name) => name && finding.message.includes(name));
  return isNamed ? finding : { ...finding, message: `${store.id}: ${finding.message}` };
}

async function agentFindings(): Promise<Diagnosis[]> {
  const status = await agentStatus();
  try {
    if (existsSync(agentFolder())) makePrivate(agentFolder());
  } catch (error) {
    return [{ ...explaining('the agent cannot start', problemOf(error)), level: 'warning', reason: 'agent' }];
  }
  const state = status
    ? `is running (process ${status.pid}) with ${counted(status.stores.length, 'store')} open`
    : 'is not running; git works without it';
  return [{ level: 'ok', reason: 'agent', message: `the agent ${state}` }];
}
