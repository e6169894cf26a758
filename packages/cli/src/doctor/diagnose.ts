import type { Finding } from '@git-credential-multi/core';
import { counted, findingOf, messageOf } from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { sep } from 'node:path';
import { agentStatus } from '../stores/agent/control';
import { agentFolder, makePrivate } from '../stores/agent/folder';
import { installedPlugins } from '../stores/plugins';
import { DEFAULT_BACKEND, type StoreSpec } from '../stores/spec';
import type { ConfiguredStore } from '../stores/chain';
import { textFor } from '../git/pasteable';
import { pluginFindings } from '../commands/plugins/install';
import { strandedFindings } from '../changes/stranded';
import { bareFindings } from './bare-run';
import { lineFindings, orderFindings, versionFinding } from './git-findings';
import { plaintextFindings } from './plaintext-findings';
import { checkStore, entryFindings } from './store-findings';
import { syncFindings } from './sync-findings';

/** The home folder's name is often the user's. A quote moves behind the `~`, so that a fix still runs. */
function withoutHome(text: string): string {
  if (homedir().length <= 1) return text;
  // On Windows, git writes a path with slashes and Node with backslashes.
  const homes = [homedir() + sep, `${homedir().replaceAll(sep, '/')}/`];
  return homes.reduce((rest, home) => {
    // The same letters in the middle of another path are not the home folder.
    const start = new RegExp(`('?)(?<![\\w./-])${home.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}`, 'g');
    return rest.replace(start, '~/$1');
  }, text);
}

/** A finding whose commands go to its own store. */
export function onStore(spec: StoreSpec, { level, message, fix }: Finding): Finding {
  return { level, message: textFor(spec, message), fix: fix && textFor(spec, fix) };
}

/** A finding on another store than the command's own. */
function naming({ store }: ConfiguredStore, finding: Finding): Finding {
  const isNamed = [store.id, store.versions?.file].some((name) => name && finding.message.includes(name));
  return isNamed ? finding : { ...finding, message: `${store.id}: ${finding.message}` };
}

async function agentFindings(): Promise<Finding[]> {
  const status = await agentStatus();
  try {
    if (existsSync(agentFolder())) makePrivate(agentFolder());
  } catch (error) {
    return [findingOf(`the agent cannot start: ${messageOf(error)}`, 'warning')];
  }
  const state = status
    ? `is running (process ${status.pid}) with ${counted(status.stores.length, 'store')} open`
    : 'is not running; git works without it';
  return [{ level: 'ok', message: `the agent ${state}` }];
}

/** Runs every check. One that throws becomes a finding, and the rest still run. */
export async function diagnose(
  version: string,
  findStores: () => { main: ConfiguredStore; asked: ConfiguredStore[] },
): Promise<Finding[]> {
  let stores: ReturnType<typeof findStores> | undefined;
  const ownSpec = (): StoreSpec => {
    try {
      return (stores ??= findStores()).main.spec;
    } catch {
      // The check of the stores reports it.
      return { backend: DEFAULT_BACKEND, options: {} };
    }
  };
  const checks: (() => Finding[] | Promise<Finding[]>)[] = [
    () => [{ level: 'ok', message: version }, versionFinding()],
    () => lineFindings(ownSpec()),
    orderFindings,
    () => installedPlugins().flatMap(pluginFindings),
    async () => {
      const { main, asked } = (stores ??= findStores());
      const found: Finding[] = [];
      const broken: string[] = [];
      for (const one of asked) {
        const health = await checkStore(one.store, one.also);
        const opens = !health.some(({ level }) => level === 'error');
        if (!opens) broken.push(one.store.id);
        const own = [...health, ...(opens ? await entryFindings(one, Date.now()) : [])].map((finding) =>
          onStore(one.spec, finding),
        );
        found.push(
          ...(one === main ? own : own.map((finding) => naming(one, finding))),
          ...syncFindings(one, asked),
          // A store that cannot be read has its finding already.
          ...(opens ? await strandedFindings(one.store).catch(() => []) : []),
        );
      }
      return broken.includes(main.store.id) ? found : [...found, ...(await bareFindings(broken))];
    },
    agentFindings,
    () => plaintextFindings(ownSpec()),
  ];
  // One fault, such as a config that git cannot read, can fail several checks in the same words.
  const byMessage = new Map<string, Finding>();
  for (const check of checks) {
    const found = await (async () => check())().catch((error: unknown) => [findingOf(error)]);
    for (const { level, message, fix } of found)
      byMessage.set(message, { level, message: withoutHome(message), fix: fix && withoutHome(fix) });
  }
  return [...byMessage.values()];
}
