// Checks that git is installed, and that it can run each of our helper lines.
import { existsSync } from 'node:fs';
import { expandPath, explaining, findOnPath, problemOf } from '@git-credential-multi/core/internal/kit';
import { launcherPath } from '../changes/launcher';
import { unfinishedMoves } from '../changes/switch-lines';
import type { GitConfig, Helper } from '../git/config';
import { GLOBAL, setupCommand } from '../git/find-lines';
import { afterLauncher, commandOf, isOurs, settingOf } from '../git/helper-lines';
import { gitVersion, knowsTokens } from '../git/run-git';
import { helperLineOf } from '../stores/helper-line';
import { setupFlags, type StoreSpec, wordsFromSpec } from '../stores/spec';
import { type Diagnosis, diagnosisOf } from '../system/ui';

export function versionFinding(): Diagnosis {
  const version = gitVersion();
  if (!version)
    return { level: 'error', reason: 'git', message: 'git is not on PATH', fixes: ['install git'] };
  const lacks = knowsTokens(version) ? '' : ' (bearer tokens and --fallback need 2.46)';
  return { level: 'ok', reason: 'git', message: `git ${version}${lacks}` };
}

/** Whether git finds the program of one of our lines, with this PATH. */
export function canFind(helper: Helper): boolean {
  const [program = ''] = commandOf(helper) ?? [];
  if (afterLauncher(helper) !== undefined && existsSync(launcherPath())) return true;
  return /[/\\]/.test(program)
    ? existsSync(expandPath(program))
    : (findOnPath(program) ?? findOnPath(`${program}.exe`)) !== undefined;
}

/** `spec` is the store to set up if git has no line of ours. */
export function lineFindings(git: GitConfig, spec: StoreSpec): Diagnosis[] {
  const ours = git.helpers.filter(isOurs);
  if (!ours.length) {
    const fixes = [{ run: setupCommand(GLOBAL, ...setupFlags(spec)) }];
    return [{ level: 'error', reason: 'not-set-up', message: 'git is not set up to use this helper', fixes }];
  }
  const moves = unfinishedMoves(git).map(({ marker, source }): Diagnosis => ({
    level: 'warning',
    reason: 'unfinished-move',
    message: `a move out of ${wordsFromSpec(source)} stopped before that store was empty (see ${marker.file})`,
    fixes: ['run the same migrate command again'],
  }));
  return [...ours.map(lineFinding), ...moves];
}

function lineFinding(helper: Helper): Diagnosis {
  try {
    const { spec, also } = helperLineOf(helper);
    const broken = also.find((one) => one instanceof Error);
    if (broken)
      return { ...explaining(settingOf(helper), problemOf(broken)), level: 'error', reason: 'bad-line' };
    if (canFind(helper))
      return {
        level: 'ok',
        reason: 'line',
        message: `${settingOf(helper)} uses the ${spec.backend} backend`,
      };
    return {
      level: 'error',
      reason: 'program-missing',
      message: `${settingOf(helper)} runs ${commandOf(helper)?.[0] ?? ''}, which git cannot find`,
      fixes: [{ run: setupCommand(helper) }],
    };
  } catch (error) {
    return diagnosisOf(error);
  }
}
