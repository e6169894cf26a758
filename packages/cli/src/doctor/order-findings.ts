// Checks the order in which git asks its helpers, for each URL pattern in its config. Git's plaintext `store` helper is
// checked in plaintext-findings.ts.
import type { Fix } from '@git-credential-multi/core';
import { displayKey } from '@git-credential-multi/core/internal/entries';
import { formatFix } from '@git-credential-multi/core/internal/kit';
import { canStandIn } from '../changes/plan-switch';
import type { GitConfig, Helper } from '../git/config';
import { earlierHelpers } from '../git/earlier-helpers';
import { editCommand, helpersByPattern, liveAt, setupCommand } from '../git/find-lines';
import { helperName, isOurs, settingOf } from '../git/helper-lines';
import { helperTitle, makesTokens } from '../git/known-helpers';
import { mustPrecede } from '../git/place-line';
import { isStoreHelper } from '../git/plaintext-helpers';
import type { App } from '../stores/app';
import { chainOf } from '../stores/chain';
import { flagsOf } from '../stores/helper-line';
import { commandOn } from '../stores/open-store';
import { wordsFromSpec } from '../stores/spec';
import type { Diagnosis } from '../system/ui';

export function orderFindings(app: App): Diagnosis[] {
  const { git } = app;
  if (!git.helpers.some(isOurs)) return [];
  const orders: Diagnosis[] = [];
  // One line can be at fault under several patterns.
  const warnings = new Map<Helper, Diagnosis>();
  for (const [pattern, helpers] of helpersByPattern(git)) {
    const where = pattern === undefined ? '' : `for ${displayKey(pattern)}, `;
    const names = helpers.map((helper) => nameOf(app, helper));
    if (names.length > (pattern === undefined ? 1 : 0))
      orders.push({
        level: 'ok',
        reason: 'helper-order',
        message: `${where}git asks ${names.join(', then ')}`,
      });
    for (const [helper, problem] of [
      ...dropped(git, pattern, helpers),
      ...unswitched(git, helpers),
      ...twoWriters(app, helpers),
    ])
      if (!warnings.has(helper))
        warnings.set(helper, { ...problem, level: 'warning', message: where + problem.message });
  }
  return [...orders, ...warnings.values()];
}

type Warning = [cause: Helper, problem: Omit<Diagnosis, 'level'>];

function nameOf(app: App, helper: Helper): string {
  return chainOf(app, [helper])[0]?.store.id ?? helperName(helper);
}

/**
 * Warns if an empty `helper =` turns our line off. If a helper for that host follows the empty line, as after `gh auth
 * setup-git`, the user meant it, and there is no warning.
 */
function dropped(
  { helpers: all }: GitConfig,
  pattern: string | undefined,
  helpers: readonly Helper[],
): Warning[] {
  const reset = all.findLast(({ url, value }) => !value && url === pattern);
  if (!reset || helpers.some(isOurs)) return [];
  const isMeant = pattern !== undefined && helpers.some(({ url }) => url === pattern);
  const drops = (one: Helper): boolean =>
    isOurs(one) && (one.url ? !pattern || one.url === pattern : !isMeant);
  if (!all.slice(0, all.indexOf(reset)).some(drops)) return [];
  const message = `git never asks this helper, since an empty ${settingOf(reset)} turns it off`;
  return [
    [
      reset,
      {
        reason: 'helper-dropped',
        message,
        fixes: [{ say: 'if you did not mean that, remove the empty line with', run: editCommand(reset) }],
      },
    ],
  ];
}

/** Warns if two helpers save the same logins. Git saves one helper's answer in all others, where it goes stale. */
function twoWriters(app: App, helpers: readonly Helper[]): Warning[] {
  const writer = helpers.findLast((one) => isOurs(one) && !flagsOf(one)['read-only']);
  if (!writer) return [];
  // A helper that we do not know may save nothing, so it counts only if git asks it first.
  const others = helpers.filter(
    (one, at) =>
      !isStoreHelper(one) &&
      (at < helpers.indexOf(writer) || isOurs(one)) &&
      !switchingLine(app.git, helpers, one),
  );
  return others
    .filter((other) => nameOf(app, other) !== nameOf(app, writer))
    .map((other) => {
      const name = isOurs(other) ? 'another of your stores' : helperName(other);
      const message = flagsOf(other)['read-only']
        ? `git copies the logins from ${nameOf(app, other)} into ${nameOf(app, writer)}, where the copies go stale`
        : `git asks ${name} first (${settingOf(other)}), and saves your logins there too`;
      return [
        other,
        {
          reason: 'two-writers',
          message,
          fixes: [separate(app, other, writer), ...importFix(app, other, writer)],
        },
      ];
    });
}

/** Finds our line for which `multi setup` would replace the `other` helper, or move ahead of it. */
function switchingLine(git: GitConfig, helpers: readonly Helper[], other: Helper): Helper | undefined {
  return helpers.find(
    (line, at) =>
      liveAt(git, line)[0] === line &&
      line.scope !== 'system' &&
      canStandIn(line, flagsOf(line)) &&
      (earlierHelpers(git, line).includes(other) ||
        (makesTokens(other) &&
          other.url === undefined &&
          line.url === undefined &&
          helpers.indexOf(other) < at)),
  );
}

/** One finding, and one command, for all the helpers that a switch would take care of. */
function unswitched(git: GitConfig, helpers: readonly Helper[]): Warning[] {
  const others = helpers.filter((one) => switchingLine(git, helpers, one));
  const [first] = others;
  const line = first && switchingLine(git, helpers, first);
  if (!first || !line) return [];
  const names = others.map((one) => `${helperTitle(one)} (${settingOf(one)})`).join(' and ');
  const message =
    helpers.indexOf(first) < helpers.indexOf(line)
      ? `git still asks ${names} first, so a login that you save here may go unused`
      : `git still saves each login in ${names} too`;
  const fixes = [{ say: 'to complete the switch to this helper, run', run: setupCommand(line) }];
  return [[first, { reason: 'two-writers', message, fixes }]];
}

function separate(app: App, other: Helper, writer: Helper): Fix {
  if (liveAt(app.git, writer)[0] === writer && mustPrecede(app.git, writer))
    return { run: setupCommand(writer) };
  // The line that writes stays, and reads the other's store through --also. Of two that write, the first stays.
  const isOnlyRead = 'read-only' in flagsOf(other);
  const isSamePlace = other.scope === writer.scope && other.url === writer.url;
  const [stays, goes] = isOnlyRead ? [writer, other] : [other, writer];
  const [read] = isOurs(other) && (isOnlyRead || isSamePlace) ? chainOf(app, [goes]) : [];
  if (read) {
    const after = isSamePlace ? undefined : formatFix({ say: 'and', run: setupCommand(goes, '--undo') });
    return {
      say: `to have git only read ${read.store.id}, run`,
      run: setupCommand(stays, '--also', wordsFromSpec(read.store.spec)),
      after,
    };
  }
  // If the other line is in another file or for another URL, it may be needed there, or be one the user cannot edit.
  const edit =
    other.file === writer.file && other.url === writer.url
      ? "remove the other helper's line"
      : 'put an empty "helper =" line before this helper\'s line';
  return { say: `if you did not mean that, ${edit} with`, run: editCommand(writer) };
}

/** Offers an import only if the line is a bare helper name. The fix prints it, and arguments could hold a secret. */
function importFix(app: App, other: Helper, writer: Helper): Fix[] {
  const [own] = chainOf(app, [writer]);
  if (!own || isOurs(other) || other.value !== helperName(other)) return [];
  return [
    {
      say: 'first copy its logins with',
      run: commandOn(own.store, 'import', '--helper', other.value, 'URL'),
    },
  ];
}
