import type { Finding, Store } from '@git-credential-multi/core';
import { counted, findingOf, messageOf } from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { sep } from 'node:path';
import { agentStatus } from '../../agent/control';
import { agentFolder, makePrivate } from '../../agent/folder';
import { installedPlugins } from '../../stores/plugins';
import { pluginFindings } from '../plugins/install';
import { bareFindings } from './bare-run';
import { lineFindings, orderFindings, versionFinding } from './git-findings';
import { plaintextFindings } from './plaintext';
import { checkStore, entryFindings } from './store-findings';

/** The home folder's name is often the user's. A quote moves behind the `~`, so that a fix still runs. */
function withoutHome(text: string): string {
  if (homedir().length <= 1) return text;
  // On Windows, git writes a path with slashes and Node with backslashes.
  const homes = [homedir() + sep, `${homedir().replaceAll(sep, '/')}/`];
  return homes.reduce((rest, home) => rest.replaceAll(`'${home}`, "~/'").replaceAll(home, '~/'), text);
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
export async function diagnose(version: string, openStore: () => Store): Promise<Finding[]> {
  const checks: (() => Finding[] | Promise<Finding[]>)[] = [
    () => [{ level: 'ok', message: version }, versionFinding()],
    lineFindings,
    orderFindings,
    () => installedPlugins().flatMap(pluginFindings),
    async () => {
      const store = openStore();
      const health = await checkStore(() => store);
      if (health.some(({ level }) => level === 'error')) return health;
      return [...health, ...(await entryFindings(store, Date.now())), ...(await bareFindings())];
    },
    agentFindings,
    plaintextFindings,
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
