import type { Finding } from '@git-credential-multi/core';
import { counted, findingOf } from '@git-credential-multi/core/internal';
import { homedir } from 'node:os';
import { sep } from 'node:path';
import { agentStatus } from '../agent/control';
import { lineFindings, orderFindings, versionFinding } from '../doctor/git-findings';
import { plaintextFindings } from '../doctor/plaintext';
import { pluginFindings } from '../doctor/plugin-findings';
import { checkStore, entryFindings } from '../doctor/store-findings';
import { EXIT_CODES } from '../oclif/failure';
import { StoreCommand } from '../oclif/store-command';
import { formatFindings } from '../print/findings';
import { installedPlugins } from '../stores/plugins';

/** The home folder's name is often the user's. A quote moves behind the `~`, so that a fix still runs. */
function withoutHome(text: string): string {
  if (homedir().length <= 1) return text;
  // On Windows, git writes a path with slashes and Node with backslashes.
  const homes = [homedir() + sep, `${homedir().replaceAll(sep, '/')}/`];
  return homes.reduce((rest, home) => rest.replaceAll(`'${home}`, "~/'").replaceAll(home, '~/'), text);
}

async function agentFindings(): Promise<Finding[]> {
  const status = await agentStatus();
  const state = status
    ? `is running (process ${status.pid}) with ${counted(status.stores.length, 'store')} open`
    : 'is not running; git works without it';
  return [{ level: 'ok', message: `the agent ${state}` }];
}

export class Doctor extends StoreCommand {
  static override summary = "Check git's config, the store and its entries, and say how to fix each problem";
  static override description =
    'It changes nothing. Its output names hosts and accounts but no secret, so it can go into a bug report. It exits with 1 if it finds an error.';
  static override examples = ['multi doctor', 'multi doctor --backend keychain --json'];
  static override enableJsonFlag = true;

  async run(): Promise<{ findings: { level: Finding['level']; message: string; fix: string | null }[] }> {
    const { flags } = await this.parse(Doctor);
    const checks: (() => Finding[] | Promise<Finding[]>)[] = [
      () => [{ level: 'ok', message: this.config.userAgent }, versionFinding()],
      lineFindings,
      orderFindings,
      () => installedPlugins().flatMap(pluginFindings),
      async () => {
        const store = this.store(flags);
        const health = await checkStore(() => store);
        return health.some(({ level }) => level === 'error')
          ? health
          : [...health, ...(await entryFindings(store, Date.now()))];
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
    const findings = [...byMessage.values()];
    const count = (level: Finding['level']): number => findings.filter((one) => one.level === level).length;
    this.log(
      `${formatFindings(findings)}\n\n${counted(count('error'), 'error')}, ${counted(count('warning'), 'warning')}.`,
    );
    if (count('error')) process.exitCode = EXIT_CODES.failed;
    return { findings: findings.map((finding) => ({ ...finding, fix: finding.fix ?? null })) };
  }
}
