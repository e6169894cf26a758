import type { Finding } from '@git-credential-multi/core';
import { displayKey, expandPath, findingOf, findOnPath } from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import {
  allHelpers,
  commandOf,
  type Helper,
  helperName,
  isOurs,
  LAUNCHER_FIRST,
  settingOf,
} from '../git/helper-lines';
import { gitVersion, knowsTokens } from '../git/run-git';
import { type StoreSpec, wordsFromSpec } from '../stores/spec';
import { storesOf } from '../stores/chain';
import { launcherPath } from '../changes/launcher';
import { isSameLine } from '../git/config-includes';
import { editCommand, setupCommand, setupFlags } from '../git/pasteable';
import { covers, helpersByPattern } from '../git/url-match';
import { flagsOf, GLOBAL, replacedAt } from '../git/edit-config';
import { helperLineOf } from '../git/find-lines';
import { moveFor } from '../git/place-line';
import { isStoreHelper } from '../git/store-helper';
import { comingOver } from './order-findings';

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

/** Whether git can run each of our lines. `chosen` is the store to set up if there is none. */
export function lineFindings(chosen: StoreSpec): Finding[] {
  const ours = allHelpers().filter(isOurs);
  if (!ours.length)
    return [
      {
        level: 'error',
        message: 'git is not set up to use this helper',
        fix: `run ${setupCommand(GLOBAL, ...setupFlags(chosen))}`,
      },
    ];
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
  for (const [pattern, helpers] of helpersByPattern(all)) {
    const at = helpers.findLastIndex(isOurs);
    const where = pattern === undefined ? '' : `for ${displayKey(pattern)}, `;
    const reset = all.findLast(({ url, value }) => !value && url === pattern);
    const intruder = reset && intruderAfter(reset, helpers, all);
    if (intruder) {
      if (!findings.has(intruder)) findings.set(intruder, resetFinding(reset, intruder));
      continue;
    }
    // The store helper has a finding of its own.
    const earlier = helpers
      .slice(0, Math.max(at, 0))
      .filter((one) => !findings.has(one) && !isStoreHelper(one));
    for (const helper of earlier) {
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
      const advice = comingOver(helper, last);
      findings.set(helper, {
        level: 'warning',
        message: `${where}git asks ${name} first (${settingOf(helper)})${isOurs(helper) && flagsOf(helper)['read-only'] ? '' : ', and saves there too'}`,
        fix: `${advice ? `${advice}; once they have` : 'if that is not meant'}, ${fix} with ${editCommand(last)}${readingInstead(helper, last)}`,
      });
    }
    // With a helper of the host's own after it, an empty value is meant to drop the general lines.
    const isMeant = pattern !== undefined && helpers.some(({ url }) => url === pattern);
    const dropped =
      reset &&
      all
        .slice(0, all.indexOf(reset))
        .some((one) => isOurs(one) && (one.url ? !pattern || one.url === pattern : !isMeant));
    if (at < 0 && reset && dropped) {
      findings.set(reset, {
        level: 'warning',
        message: `${where}git never asks this helper, since an empty ${settingOf(reset)} drops it`,
        fix: `if that is not meant, remove the empty line with ${editCommand(reset)}`,
      });
    }
  }
  return [...findings.values()];
}

/** A broader line of ours that saves what a host's own helper answers, though an empty value is there to prevent it. */
function intruderAfter(
  reset: Helper,
  helpers: readonly Helper[],
  all: readonly Helper[],
): Helper | undefined {
  if (reset.url === undefined || !helpers.some(({ url }) => url === reset.url)) return undefined;
  const isInForce = all
    .slice(all.indexOf(reset) + 1)
    .every(({ value, url }) => value || !covers(url, reset.url));
  const saving = helpers.filter((one) => isOurs(one) && !flagsOf(one)['read-only']);
  return isInForce ? saving.find(({ url }) => !covers(reset.url, url)) : undefined;
}

function resetFinding(reset: Helper, line: Helper): Finding {
  const first = replacedAt(line);
  return {
    level: 'warning',
    message: `${settingOf(line)} comes after the empty ${settingOf(reset)}, so it saves the secrets of that host's own helper`,
    fix:
      first && isSameLine(first, line) && moveFor(line)
        ? `run ${setupCommand(line)}`
        : `if that is not meant, repeat that host's lines after ours with ${editCommand(line)}`,
  };
}

/** The second of two lines at one place can become an `--also`. */
function readingInstead(first: Helper, second: Helper): string {
  const [one, other] = storesOf([first, second]).filter(({ also }) => !also);
  if (!one || !other || first.scope !== second.scope || first.url !== second.url) return '';
  return `, or have git only read the second with ${setupCommand(first, '--also', wordsFromSpec(other.spec))}`;
}

/** Git saves whatever one line answers through every other line. */
function copyFinding(reader: Helper, writer: Helper): Finding | undefined {
  const [read, written] = [reader, writer].map((helper) => storesOf([helper])[0]);
  if (!read?.readOnly || written?.readOnly !== false || read.store.id === written.store.id) return undefined;
  const samePlace = reader.scope === writer.scope && reader.url === writer.url;
  const setup = setupCommand(writer, '--also', wordsFromSpec(read.spec));
  return {
    level: 'warning',
    message: `git copies what ${read.store.id} answers into ${written.store.id}, where it goes stale`,
    fix: `run ${setup}${samePlace ? '' : `, and ${setupCommand(reader, '--undo')}`}`,
  };
}
