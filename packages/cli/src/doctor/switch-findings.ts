// Checks the earlier helpers that are still asked after a switch, and warns if submodules cannot see our line.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { displayKey } from '@git-credential-multi/core/internal/entries';
import { problemOf } from '@git-credential-multi/core/internal/kit';
import { managerSiteNote } from '../changes/show-setup';
import { getFromHelper } from '../git/call-helper';
import { type GitConfig, type Helper, isFromRepository } from '../git/config';
import { managerSiteLines } from '../git/earlier-helpers';
import { GLOBAL, liveLines, setupCommand } from '../git/find-lines';
import { failureOfCli } from '../git/forge-clis';
import { helperName } from '../git/helper-lines';
import { isManager, keepsLogins } from '../git/known-helpers';
import { workTree } from '../git/run-git';
import { CliSource } from '../stores/cli-source';
import { helperLineOf, sourceName } from '../stores/helper-line';
import type { ProgramSource } from '../stores/program-source';
import { TEST_HOST } from '../stores/self-check';
import { sourcesOf } from '../stores/sources';
import { setupFlags } from '../stores/spec';
import type { Diagnosis } from '../system/ui';

export async function sourceFindings(git: GitConfig): Promise<Diagnosis[]> {
  const findings: Diagnosis[] = [];
  for (const line of liveLines(git))
    for (const source of sourcesOf(git, line)) findings.push(await sourceFinding(line, source));
  for (const { url = '', value } of managerSiteLines(git).filter(isManager)) {
    const note = managerSiteNote(url);
    const failure = await failureOf(value);
    const message = failure
      ? `git asks only Git Credential Manager about ${displayKey(url)}, but ${failure}`
      : note.message;
    findings.push({ ...note, message, level: failure ? 'warning' : 'ok', reason: 'manager-site' });
  }
  return findings;
}

async function failureOf(value: string): Promise<string | undefined> {
  // The test uses smtp because, for https, Git Credential Manager on Windows would look for the host on the network.
  return getFromHelper(value, { protocol: 'smtp', host: TEST_HOST }).then(
    () => undefined,
    (error: unknown) => problemOf(error).message,
  );
}

async function sourceFinding(line: Helper, source: ProgramSource): Promise<Diagnosis> {
  const { value, title } = source;
  const isCli = source instanceof CliSource;
  // The rest of an unknown helper's line can hold a secret.
  const name = isCli ? source.name : sourceName(keepsLogins({ value }) ? value : helperName({ value }));
  const fixes = [{ say: 'to stop asking it, run', run: setupCommand(line, '--drop-source', name) }];
  const failure = isCli ? await failureOfCli(source.name) : await failureOf(value);
  return failure
    ? { level: 'warning', reason: 'source', message: `${failure}, so git gets none of its logins`, fixes }
    : {
        level: 'ok',
        reason: 'source',
        message: `a login that the store lacks is looked up in ${title}`,
        fixes,
      };
}

/** Git reads a repository's config neither in its submodules nor while it clones them. */
export function submoduleFindings(git: GitConfig): Diagnosis[] {
  const line = liveLines(git).find(isFromRepository);
  const top = line && !liveLines(git.outside()).length ? workTree() : undefined;
  if (!line || top === undefined || !existsSync(join(top, '.gitmodules'))) return [];
  const run = setupCommand({ ...GLOBAL, url: line.url }, ...setupFlags(helperLineOf(line).spec));
  return [
    {
      level: 'warning',
      reason: 'submodules',
      message:
        "this helper is set up only in this repository's config, which its submodules do not read, so git will prompt for them",
      fixes: [{ say: 'to use the same store in every repository, run', run }],
    },
  ];
}
