import type { Finding } from '@git-credential-multi/core';
import { counted } from '@git-credential-multi/core/internal';
import { diagnose } from '../doctor/diagnose';
import { EXIT_CODES } from './support/failure';
import { formatFindings } from '../system/format';
import { StoreCommand } from './store-command';

export class Doctor extends StoreCommand {
  static override summary =
    "Check git's config, each store that git asks and its entries, and say how to fix each problem";
  static override description =
    'It changes nothing. Its output names hosts and accounts but no secret, so it can go into a bug report. It exits with 1 if it finds an error.';
  static override examples = ['multi doctor', 'multi doctor --backend keychain --json'];
  static override enableJsonFlag = true;

  async run(): Promise<{ findings: { level: Finding['level']; message: string; fix: string | null }[] }> {
    const { flags } = await this.parse(Doctor);
    const findings = await diagnose(this.config.userAgent, () => this.stores(flags));
    const count = (level: Finding['level']): number => findings.filter((one) => one.level === level).length;
    this.log(
      `${formatFindings(findings)}\n\n${counted(count('error'), 'error')}, ${counted(count('warning'), 'warning')}.`,
    );
    if (count('error')) process.exitCode = EXIT_CODES.failed;
    return { findings: findings.map((finding) => ({ ...finding, fix: finding.fix ?? null })) };
  }
}
