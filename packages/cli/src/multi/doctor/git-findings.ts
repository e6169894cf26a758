import type { Finding } from '@git-credential-multi/core';
import {
  displayKey,
  expandPath,
  findingOf,
  findOnPath,
  quoteWord,
} from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import {
  allHelpers,
  commandOf,
  type Helper,
  helperName,
  helpersFor,
  isFromRepository,
  isOurs,
  LAUNCHER_FIRST,
  settingOf,
} from '../../git/helper-lines';
import { gitVersion, knowsTokens } from '../../git/run-git';
import { wordsFromSpec } from '../../stores/spec';
import { storesOf } from '../lines/asked';
import { launcherPath } from '../lines/launcher';
import { flagsOf } from '../lines/point';
import { helperLineOf } from '../lines/reach';

export function versionFinding(): Finding {
  const version = gitVersion();
  if (!version) return { level: 'error', message: 'git is not on PATH', fix: 'install git' };
  const lacks = knowsTokens(version) ? '' : ' (bearer tokens and --fallback take 2.46)';
  return { level: 'ok', message: `git ${version}${lacks}` };
}

/** Whether git finds the program of one of our lines, with this PATH. */
export function canFind(helper: Helper): boolean {
  const [program = ''] = commandOf(helper) ?? [];
  if (helper.value.startsWith(LAUNCHER_FIRST) && existsSync(launcherPath())) return true;
  return /[/\\]/.test(program)
    ? existsSync(expandPath(program))
    : (findOnPath(program) ?? findOnPath(`${program}.exe`)) !== undefined;
}

/** The command that writes a line anew. */
export function setupCommand(helper: Helper, ...flags: string[]): string {
  const url = helper.url === undefined ? '' : ` --url ${quoteWord(displayKey(helper.url))}`;
  return `"multi setup${isFromRepository(helper) ? ' --local' : ''}${url}${flags.map((flag) => ` ${flag}`).join('')}"`;
}

/** Whether git can run each of our lines. */
export function lineFindings(): Finding[] {
  const ours = allHelpers().filter(isOurs);
  if (!ours.length)
    return [{ level: 'error', message: 'git is not set up to use this helper', fix: 'run "multi setup"' }];
  return ours.map((helper): Finding => {
    const [program = ''] = commandOf(helper) ?? [];
    try {
      const { spec, also } = helperLineOf(helper);
      const broken = also.find((one) => one instanceof Error);
      if (broken) return findingOf(`${settingOf(helper)}: --also: ${broken.message}`);
      if (canFind(helper)) {
        return { level: 'ok', message: `${settingOf(helper)} uses the ${spec.backend} backend` };
      }
      return {
        level: 'error',
        message: `${settingOf(helper)} runs ${program}, which git cannot find`,
        fix: `run ${setupCommand(helper)}`,
      };
    } catch (error) {
      return findingOf(error);
    }
  });
}

/** The helpers that git asks before ours, or instead of it. */
export function orderFindings(): Finding[] {
  const all = allHelpers();
  if (!all.some(isOurs)) return [];
  const findings = new Map<Helper, Finding>();
  const patterns = new Set(all.map(({ url }) => url));
  for (const pattern of [undefined, ...patterns]) {
    const helpers = helpersOfPattern(pattern, all);
    const at = helpers.findLastIndex(isOurs);
    const where = pattern === undefined ? '' : `for ${displayKey(pattern)}, `;
    for (const helper of at < 0 ? [] : helpers.slice(0, at).filter((one) => !findings.has(one))) {
      const name = isOurs(helper) ? 'another of your stores' : helperName(helper);
      const last = helpers[at] ?? helper;
      const copying = copyFinding(helper, last) ?? copyFinding(last, helper);
      if (copying) {
        findings.set(helper, copying);
        continue;
      }
      // The earlier line may be needed elsewhere, or be out of the user's reach.
      const fix =
        helper.file === last.file && helper.url === last.url
          ? 'remove its line'
          : 'put an empty "helper =" line before ours';
      findings.set(helper, {
        level: 'warning',
        message: `${where}git asks ${name} first (${settingOf(helper)})${isOurs(helper) && flagsOf(helper)['read-only'] ? '' : ', and saves there too'}`,
        fix: `if that is not meant, ${fix} with "git config --edit --file ${quoteWord(last.file)}"${readingInstead(helper, last)}`,
      });
    }
    const reset = all.findLast(({ url, value }) => !value && url === pattern);
    const dropped =
      reset &&
      all
        .slice(0, all.indexOf(reset))
        .some((one) => isOurs(one) && (!one.url || !pattern || one.url === pattern));
    if (at < 0 && reset && dropped) {
      findings.set(reset, {
        level: 'warning',
        message: `${where}git never asks this helper, since an empty ${settingOf(reset)} drops it`,
        fix: `if that is not meant, remove the empty line with "git config --edit --file ${quoteWord(reset.file)}"`,
      });
    }
  }
  return [...findings.values()];
}

/** The second of two lines at one place can become an `--also`. */
function readingInstead(first: Helper, second: Helper): string {
  const [one, other] = storesOf([first, second]).filter(({ also }) => !also);
  if (!one || !other || first.scope !== second.scope || first.url !== second.url) return '';
  return `, or have git only read the second with ${setupCommand(first, '--also', quoteWord(wordsFromSpec(other.spec)))}`;
}

/** Git saves whatever one line answers through every other line. */
function copyFinding(reader: Helper, writer: Helper): Finding | undefined {
  const [read, written] = [reader, writer].map((helper) => storesOf([helper])[0]);
  if (!read?.readOnly || written?.readOnly !== false || read.store.id === written.store.id) return undefined;
  const samePlace = reader.scope === writer.scope && reader.url === writer.url;
  const setup = setupCommand(writer, '--also', quoteWord(wordsFromSpec(read.spec)));
  return {
    level: 'warning',
    message: `git copies what ${read.store.id} answers into ${written.store.id}, where it goes stale`,
    fix: `run ${setup}${samePlace ? '' : `, and ${setupCommand(reader, '--undo')}`}`,
  };
}

function helpersOfPattern(pattern: string | undefined, all: Helper[]): Helper[] {
  if (pattern === undefined) return helpersFor(undefined, all);
  try {
    return helpersFor((pattern.includes('://') ? pattern : `https://${pattern}`).replaceAll('*', 'any'), all);
  } catch {
    // Git matches no URL to a pattern that is none.
    return [];
  }
}
