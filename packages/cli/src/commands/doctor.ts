import type { Finding } from '@git-credential-multi/core';
import { counted, formatFixes, formatProblem } from '@git-credential-multi/core/internal/kit';
import { diagnose, withoutHome } from '../doctor/diagnose';
import { formatFindings } from '../system/format';
import { type Diagnosis, fixesAsJson } from '../system/ui';
import { EXIT_CODES } from './support/failure';
import { serverAccess } from './support/server-access';
import { StoreCommand } from './support/store-command';

export class Doctor extends StoreCommand {
  static override summary =
    "Check git's config, each store that git asks and its entries, and say how to fix each problem";
  static override description =
    'In a repository whose host has several accounts, it asks the server afresh which of them has access. Otherwise it changes nothing. Its output names hosts and accounts but no secret, so it can go into a bug report. It exits with 1 if it finds an error.';
  static override examples = ['multi doctor', 'multi doctor --backend keychain --json'];
  static override enableJsonFlag = true;

  async run(): Promise<{ findings: FindingAsJson[] }> {
    const { flags } = await this.parse(Doctor);
    const findings = await diagnose(
      this.app,
      this.namedSpec(flags),
      this.config.userAgent,
      serverAccess(this.app),
    );
    const count = (level: Finding['level']): number => findings.filter((one) => one.level === level).length;
    this.log(withoutHome(formatFindings(findings)));
    this.log(`\n${counted(count('error'), 'error')}, ${counted(count('warning'), 'warning')}.`);
    if (count('error')) process.exitCode = EXIT_CODES.failed;
    return { findings: findings.map(asJson) };
  }
}

interface FindingAsJson {
  readonly id: string;
  readonly level: Finding['level'];
  readonly message: string;
  /** All the fixes, as a person reads them. */
  readonly fix: string | null;
  readonly fixes: ReturnType<typeof fixesAsJson>;
}

function asJson(finding: Diagnosis): FindingAsJson {
  const fix = formatFixes(finding.fixes);
  return {
    id: finding.reason,
    level: finding.level,
    message: withoutHome(formatProblem({ ...finding, fixes: [] })),
    fix: fix === undefined ? null : withoutHome(fix),
    fixes: fixesAsJson(finding.fixes).map(({ text, command }) => ({
      text: withoutHome(text),
      command: command && withoutHome(command),
    })),
  };
}
